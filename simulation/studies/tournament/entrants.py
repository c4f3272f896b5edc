"""The owners in a tournament, their strategies, and the case that each profile makes."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from market.core.errors import InputError, suggest
from scenarios.case.schema import Case
from simulation.cases import load_case
from simulation.studies.engine.options import Choice, StrategyLike, parse_strategies, split
from simulation.studies.tournament.theory.game import Profile

Strategies = str | Sequence[StrategyLike]


@dataclass(frozen=True)
class Entrants:
    case: Case
    choices: Mapping[str, Sequence[Choice]]
    """Each owner's strategies, with the owners in the order given."""

    @property
    def owners(self) -> list[str]:
        return list(self.choices)

    def label(self, owner: int, strategy: int) -> str:
        return self.choices[self.owners[owner]][strategy].label

    def named(self, profile: Profile) -> dict[str, str]:
        return {owner: self.label(n, profile[n]) for n, owner in enumerate(self.choices)}

    def text(self, profile: Profile) -> str:
        return ", ".join(f"{owner}: {label}" for owner, label in self.named(profile).items())

    def changes(self, profile: Profile) -> dict[str, Any]:
        pairs = zip(self.choices.items(), profile, strict=True)
        return _changes(self.case, {owner: own[place].fields for (owner, own), place in pairs})

    def notes(self) -> Iterator[str]:
        for owner, own in self.choices.items():
            current = self.case.agents.get(owner)
            named = [choice.fields["strategy"] for choice in own]
            if current and current.parameters and current.strategy in named:
                yield f"{current.strategy} takes the parameters not given here from agents.{owner}"


def enter(
    case: Case,
    agents: str | Sequence[str],
    strategies: Strategies | None,
    strategies_of: Mapping[str, Strategies],
) -> Entrants:
    """Every strategy is checked against its owner before anything runs."""
    owners = _owners(case, agents)
    for owner in strategies_of:
        if owner not in owners:
            cause = f"'{owner}' has strategies of its own, but is not among the agents"
            raise InputError(f"{cause}; {suggest(owner, owners)}")
    if strategies is not None and len(strategies_of) == len(owners):
        raise InputError("strategies: no agent would use them, as each has a list of its own")
    choices = {}
    for owner in owners:
        if (given := strategies_of.get(owner, strategies)) is None:
            raise InputError(f"strategies: none are given for {owner}; use --strategies")
        choices[owner] = own = parse_strategies(given, case, owner)
        _refuse_repeats("strategies", [choice.label for choice in own])
        for choice in own:
            load_case(case, _changes(case, {owner: choice.fields}))
    return Entrants(case, choices)


def _owners(case: Case, agents: str | Sequence[str]) -> list[str]:
    known = case.owners()
    if isinstance(agents, str):
        parts = [agents] if agents in known else split(agents, ",") if agents.strip() else []
        agents = [part if part in known else part.strip("\"'") for part in parts]
    if not (owners := [str(owner) for owner in agents]):
        raise InputError("agents: name at least one")
    if unknown := [owner for owner in owners if owner not in known]:
        raise InputError(*(f"unknown agent '{name}'; {suggest(name, known)}" for name in unknown))
    _refuse_repeats("agents", owners)
    return owners


def _refuse_repeats(place: str, names: Sequence[str]) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(*(f"{place}: '{name}' is listed twice" for name in repeated))


def _changes(case: Case, chosen: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Whole sections are set, since an owner's name may hold dots."""
    return {"agents": case.to_dict().get("agents", {}) | dict(chosen)}
