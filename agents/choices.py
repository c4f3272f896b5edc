"""From a case's `agents` section to strategy objects."""

from collections.abc import Iterator, Sequence
from typing import Any

from agents.strategy import STRATEGIES, Strategy
from market.core.errors import InputError, suggest
from market.core.parameters import Parameters
from scenarios.assets import Asset
from scenarios.case.faults import validated
from scenarios.case.market_settings import AgentChoice
from scenarios.case.schema import Case

FOR_EVERY_ROLE = "best_response"
"""The one name that gives each of an owner's roles its own strategy of that name."""


def choose_strategies(
    owner: str, assets: Sequence[Asset], choice: AgentChoice | None
) -> dict[str, Strategy]:
    """A strategy for each of the owner's roles. Those that the choice does not fit are truthful.

    A choice that names no strategy may hold one for each role: `{wind: quantile, thermal: ...}`.
    """
    roles = sorted({asset.role for asset in assets})
    chosen = {role: Strategy(Parameters()) for role in roles}
    if choice is None:
        return chosen
    place = f"agents.{owner}."
    if choice.strategy != "truthful":
        return chosen | _started(choice, roles, place)
    faults = []
    for role, given in choice.parameters.items():
        try:
            chosen |= _for_role(role, given, roles, place)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return chosen


def _for_role(role: str, given: Any, roles: Sequence[str], place: str) -> dict[str, Strategy]:
    if role not in roles:
        valid = suggest(role, ["strategy", *roles])
        raise InputError(f"{place}{role}: unknown key, as `truthful` has no parameters; {valid}")
    if not isinstance(given, str | dict):
        raise InputError(f"{place}{role}: must be a strategy's name, or a mapping with `strategy`")
    data = {"strategy": given} if isinstance(given, str) else given
    place = f"{place}{role}."
    return _started(validated(AgentChoice, data, place), [role], place)


def _started(choice: AgentChoice, roles: Sequence[str], place: str) -> dict[str, Strategy]:
    if choice.strategy == FOR_EVERY_ROLE and len(roles) > 1:
        return _for_every_role(choice, roles, place)
    kind = _kind(choice.strategy, roles, place)
    for role in roles:
        if role in choice.parameters and role not in kind.Settings.model_fields:
            cause = "give either one `strategy`, or a strategy under each role"
            raise InputError(f"{place}{role}: {cause}")
    settings = validated(kind.Settings, choice.parameters, place)
    try:
        return {role: kind(settings) for role in roles if kind.role in (role, "any")}
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{place}strategy: '{choice.strategy}' cannot start: {error!r}") from error


def _for_every_role(choice: AgentChoice, roles: Sequence[str], place: str) -> dict[str, Strategy]:
    """Each role gets the settings that it knows. One that no role knows is a fault."""
    kinds = {role: _kind(choice.strategy, [role], place) for role in roles}
    known = {name for kind in kinds.values() for name in kind.Settings.model_fields}
    for name in choice.parameters.keys() - known:
        raise InputError(f"{place}{name}: unknown key; {suggest(name, known)}")
    started: dict[str, Strategy] = {}
    for role, kind in kinds.items():
        own = {k: v for k, v in choice.parameters.items() if k in kind.Settings.model_fields}
        started |= _started(AgentChoice(strategy=choice.strategy, **own), [role], place)
    return started


def _kind(name: str, roles: Sequence[str], place: str) -> type[Strategy]:
    usable = {k: v for k, v in STRATEGIES.items() if v.role in roles or v.role == "any"}
    fitting = [kind for key, kind in usable.items() if name in (key, key.split(".", 1)[1])]
    if not fitting:
        valid = {key.split(".", 1)[1] for key in usable}
        what = f"unknown strategy '{name}' for {' and '.join(roles)} assets"
        raise InputError(f"{place}strategy: {what}; {suggest(name, valid)}")
    specific = [kind for kind in fitting if kind.role != "any"]
    if len(specific) > 1:
        keys = " or ".join(f"{kind.role}.{name}" for kind in specific)
        raise InputError(f"{place}strategy: '{name}' fits several of its roles; write {keys}")
    return (specific or fitting)[0]


def choice_faults(case: Case) -> Iterator[str]:
    for owner, assets in case.owners().items():
        try:
            choose_strategies(owner, assets, case.agents.get(owner))
        except InputError as error:
            yield from error.faults
