"""An AMIRIS scenario as a case."""

from datetime import timedelta
from pathlib import Path

from market.core.arrays import Array
from market.core.errors import InputError
from scenarios.importers.amiris import conventionals, renewables, traders
from scenarios.importers.amiris.scenario import AmirisScenario
from scenarios.importers.amiris.series import Hours, is_skipped_day, time_of
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.national import (
    DAY,
    begin_auction,
    choose_strategies,
    set_co2_price,
    steady_clock,
    whole_days,
)

PRICE_FLOOR = -500
"""Fixed in AMIRIS's code."""
EXCHANGES = ("EnergyExchange", "DayAheadMarketSingleZone", "DayAheadMarketMultiZone")
_CARRIED = {*EXCHANGES, *conventionals.BUILDERS, *renewables.OPERATORS, *traders.BY_KIND}
_CARRIED |= {"CarbonMarket", "FuelsMarket", "SupportPolicy", "ConventionalPlantOperator"}
_CARRIED |= {"ConventionalTrader", "RenewableTrader", "NoSupportTrader", "SystemOperatorTrader"}


def read(source: Path, timezone: str | None = None) -> Draft:
    scenario = AmirisScenario(source)
    name = scenario.path.resolve().parent.name
    draft = Draft(name, f"the AMIRIS scenario {name}")
    if len(zones := scenario.of_kind(*EXCHANGES)) > 1:
        raise InputError(f"{scenario.path}: has {len(zones)} markets, and only one can be imported")
    hours = _lay_out_days(draft, scenario, timezone)
    conventionals.Conventionals(draft, scenario, hours).add_all()
    set_co2_price(draft, _co2_price(draft, scenario, hours))
    renewables.add_renewables(draft, scenario, hours)
    for agent in scenario.of_kind(*traders.BY_KIND):
        if scenario.receiver(agent, "Bids"):
            traders.BY_KIND[agent.kind](draft, agent, hours)
        else:
            agent.asked |= set(agent.values)
            draft.left_out("traders that have no contract to bid", agent.label)
    _set_limits(draft, scenario)
    choose_strategies(draft)
    _tell_the_rest(draft, scenario)
    return draft


def _lay_out_days(draft: Draft, scenario: AmirisScenario, zone: str | None) -> Hours:
    """AMIRIS starts just before the first hour that it clears, and stops within the last."""
    times = (time_of(scenario.general, f"Simulation.{key}Time") for key in ("Start", "Stop"))
    start, end = ((t + timedelta(seconds=3599)).replace(minute=0, second=0) for t in times)
    start += DAY * is_skipped_day(start)
    first, days = whole_days(draft, start, end, scenario.general.place)
    draft.fields |= {"start": first.date(), "days": days}
    begin_auction(draft, first, steady_clock(draft, zone, start, end), 60)
    return Hours(draft, scenario.path.parent, first, days)


def _co2_price(draft: Draft, scenario: AmirisScenario, hours: Hours) -> Array | None:
    for market in scenario.of_kind("CarbonMarket")[:1]:
        if market.text("OperationMode", "FIXED") != "FIXED":
            draft.left_out("a CO2 price that the model finds itself")
        if market.has("Co2Prices"):
            return hours.series(market, "Co2Prices", held=True)
    return None


def _set_limits(draft: Draft, scenario: AmirisScenario) -> None:
    if not (loads := draft.items("loads")):
        raise InputError(f"{scenario.path}: no DemandTrader has loads and a contract to bid")
    cap = max(load["value_of_lost_load"] for load in loads)
    draft.market |= {"price_floor": PRICE_FLOOR, "price_cap": cap, "value_of_lost_load": cap}
    for load in loads:
        if load["value_of_lost_load"] == cap:
            del load["value_of_lost_load"]
    draft.approximated("the market of each hour, by one auction a day")


def _tell_the_rest(draft: Draft, scenario: AmirisScenario) -> None:
    for agent in scenario.agents.values():
        if agent.kind not in _CARRIED:
            draft.left_out(f"agents of the type {agent.kind}", agent.id)
            continue
        # Offsets only order the agents' messages, and ties are shared here as SAME_SHARES does.
        unused = [key for key in agent.unused() if not key.endswith("OffsetInSeconds")]
        if unused := [key for key in unused if agent.values.get(key) != "SAME_SHARES"]:
            draft.left_out(f"attributes of {agent.kind}", *unused)
