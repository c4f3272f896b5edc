"""From a case's `agents` section to strategy objects."""

from collections.abc import Iterator, Sequence

from agents.strategy import STRATEGIES, Strategy
from market.errors import InputError, suggest
from market.parameters import Parameters
from scenarios.assets import Asset
from scenarios.case import Case
from scenarios.faults import validated
from scenarios.market_settings import AgentChoice


def choose_strategies(
    owner: str, assets: Sequence[Asset], choice: AgentChoice | None
) -> dict[str, Strategy]:
    """A strategy for each of the owner's roles. Those that the choice does not fit are truthful."""
    roles = sorted({asset.role for asset in assets})
    chosen = {role: Strategy(Parameters()) for role in roles}
    if choice is None:
        return chosen
    place, name = f"agents.{owner}.", choice.strategy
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
    kind = (specific or fitting)[0]
    settings = validated(kind.Settings, choice.parameters, place)
    for role in roles if kind.role == "any" else [kind.role]:
        try:
            chosen[role] = kind(settings)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{place}strategy: '{name}' cannot start: {error!r}") from error
    return chosen


def choice_faults(case: Case) -> Iterator[str]:
    for owner, assets in case.owners().items():
        try:
            choose_strategies(owner, assets, case.agents.get(owner))
        except InputError as error:
            yield from error.faults
