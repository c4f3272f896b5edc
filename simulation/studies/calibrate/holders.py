"""Giving a case the places where fitted numbers go: technologies, strategies and a neighbour."""

from collections.abc import Sequence
from typing import Any

from agents.choices import choose_strategies
from agents.strategy import Strategy
from agents.thermal.cycling import Cycling
from scenarios.assets import Asset
from scenarios.assets.generator import Generator
from scenarios.assets.load import Load
from scenarios.assets.neighbour import Neighbour, NeighbourSupply
from scenarios.assets.wind_farm import WindFarm
from scenarios.case.schema import Case

NEIGHBOUR = "other markets"
_UNNAMED = "thermal"


def strategies_of(case: Case) -> dict[str, Strategy]:
    """By asset."""
    found: dict[str, Strategy] = {}
    for owner, assets in case.owners().items():
        chosen = choose_strategies(owner, assets, case.agents.get(owner))
        found |= {asset.name: chosen[asset.role] for asset in assets}
    return found


def _units(case: Case) -> list[Generator]:
    units = (a for a in case.assets() if isinstance(a, Generator) and not a.is_empty)
    return [unit for unit in units if not isinstance(unit, NeighbourSupply)]


def with_holders(case: Case) -> tuple[Case, list[str]]:
    """Truthful units bid by `cycling`, each with a technology. The notes say what was added."""
    data, chosen, notes = case.to_dict(), strategies_of(case), []
    agents = data.get("agents", {})
    truthful = {unit.agent for unit in _units(case) if type(chosen[unit.name]) is Strategy}
    for owner in sorted(truthful):
        choice = agents.get(owner, {})
        if (name := choice.get("strategy", "truthful")) == "truthful":
            agents[owner] = choice | {"thermal": "cycling"} if choice else {"strategy": "cycling"}
        else:  # the strategy of another of its roles
            roles = {a.role for a in case.owners()[owner] if type(chosen[a.name]) is not Strategy}
            agents[owner] = dict.fromkeys(roles, choice | {"strategy": name}) | {
                "thermal": "cycling"
            }
    if truthful:
        notes.append(f"the truthful units of {len(truthful)} owners now bid by `cycling`")
    for unit in data.get("generators", ()):
        unit.setdefault("technology", unit.get("fuel", _UNNAMED))
    named = case.changed({"agents": agents, "generators": data.get("generators", [])})
    missing = {unit.technology for unit in _units(named)} - {t.name for t in case.technologies}
    added = [{"name": name} for name in sorted(filter(None, missing))]
    return named.changed({"technologies": data.get("technologies", []) + added}), notes


def fitted_units(case: Case) -> list[Generator]:
    chosen = strategies_of(case)
    return [
        unit
        for unit in _units(case)
        if type(strategy := chosen[unit.name]) is Cycling and strategy.settings.markups
    ]


def fitted_farms(case: Case) -> list[tuple[str, WindFarm]]:
    """Those that sell a forecast truthfully, with no support or a fixed premium."""
    chosen = strategies_of(case)
    return [
        (section, farm)
        for section, farm in case.placed_assets()
        if isinstance(farm, WindFarm)
        and type(chosen[farm.name]) is Strategy
        and not farm.is_empty
        and farm.forecast_mw is not None
        and (farm.support is None or farm.support.slides_on is None)
        and (farm.support is not None or not farm.is_wind or case.market.wind_tariff is None)
    ]


def neighbour_item(case: Case) -> dict[str, Any]:
    """The neighbour whose numbers are fitted, with every field. A new one trades nothing."""
    own = [a for a in case.assets() if isinstance(a, Neighbour) and a.name == NEIGHBOUR]
    new = Neighbour(name=NEIGHBOUR, bus=case.network().buses[0])
    return (own[0] if own else new).model_dump(mode="json")


def followed(case: Case) -> dict[str, Sequence[Asset]]:
    """What a neighbour's needs may move with, under the words for it."""
    known = case.commons().forecasts
    assets = [asset for asset in case.assets() if asset.name in known and not asset.is_empty]
    farms = [asset for asset in assets if isinstance(asset, WindFarm)]
    return {
        "demand": [asset for asset in assets if isinstance(asset, Load)],
        "wind": [farm for farm in farms if farm.is_wind],
        "other renewables": [farm for farm in farms if not farm.is_wind],
    }
