"""Egret's model data, as its unit commitment solves it, or its DC optimal power flow."""

from math import inf
from pathlib import Path

from market.core.network import BASE_MVA
from market.core.time_axis import HOURS_A_DAY
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.json_files import child, read_json
from scenarios.importers.common.parts import add_line, add_link
from scenarios.importers.common.settings import dearest_price, price_lost_load
from scenarios.importers.egret.elements import Element, ModelData
from scenarios.importers.egret.generators import add_generators, add_range, add_snapshot_units
from scenarios.importers.egret.reserves import add_reserves
from scenarios.importers.egret.storage import add_storage
from scenarios.readers.times.zones import find_zone

UNLIMITED_MW = 1e7


def read(source: Path, timezone: str | None = None, daily: bool = False) -> Draft:
    """Up to a week is one long day, as Egret solves it, unless `daily` asks for market days."""
    name = source.name.removesuffix(".gz").removesuffix(".json")
    draft = Draft(name, f"the Egret model {source.name}")
    data = ModelData(draft, read_json(source))
    _lay_out_days(data, source, timezone, daily)
    _add_grid(data)
    for load in data.elements("load"):
        _add_load(load)
    for shunt in data.elements("shunt"):
        bus, fixed = shunt.bus(), shunt.row.text("shunt_type", "fixed") == "fixed"
        if fixed and (mw := shunt.number("gs", 0)):
            draft.add_stand_in(f"shunt {shunt.name}", bus=bus, mw=mw)
    if data.is_snapshot:
        draft.assumed("with no time_keys it is a DC OPF that holds for 24 hours, all units on")
        add_snapshot_units(data.elements("generator"))
    else:
        add_reserves(data, add_generators(data.elements("generator")))
        for store in data.elements("storage"):
            add_storage(store)
    data.periods.finish()
    _price_mismatch(data)
    data.tell_unused()
    draft.left_out("labels, results, reactive power, voltages, resistance and emergency ratings")
    return draft


def _lay_out_days(data: ModelData, source: Path, timezone: str | None, daily: bool) -> None:
    """Only market days have dates, so one whole dated day becomes a market day."""
    draft, first = data.draft, data.periods.start(data.time_keys)
    zone = find_zone(timezone, "--timezone") if timezone else None
    if first and zone:
        first = first.astimezone(zone) if first.tzinfo else first.replace(tzinfo=zone)
    if first and first.tzinfo:
        draft.timezone = timezone or str(first.tzinfo)
    one_date = bool(first and data.periods.hours == HOURS_A_DAY and not first.hour + first.minute)
    data.periods.lay_out_days(first, daily or one_date, source)
    if draft.first_hour and not draft.timezone:
        draft.assumed("the time keys are in UTC; --timezone names another zone")
    if timezone and not draft.first_hour:
        draft.left_out("--timezone, as only market days from a dated midnight keep their dates")


def _add_grid(data: ModelData) -> None:
    draft, base_mva = data.draft, data.system.row.positive("baseMVA", BASE_MVA)
    for branch in filter(_is_in_use, data.elements("branch")):
        ends, tap, shift_deg = (branch.bus("from_bus"), branch.bus("to_bus")), 1.0, 0.0
        if branch.row.text("branch_type", "line") == "transformer":
            tap = branch.row.positive("transformer_tap_ratio", 1)
            shift_deg = branch.number("transformer_phase_shift", 0)
        reactance = branch.number("reactance") * BASE_MVA / base_mva
        limit_mw = branch.number("rating_long_term", inf)
        add_line(draft, branch.name, ends, reactance, limit_mw, tap, shift_deg)
    for link in filter(_is_in_use, data.elements("dc_branch")):
        mw = min(link.number("rating_long_term", inf), UNLIMITED_MW)
        add_link(draft, link.name, (link.bus("from_bus"), link.bus("to_bus")), (-mw, mw))


def _is_in_use(branch: Element) -> bool:
    out = branch.by_step("planned_outage")
    if all(out):
        branch.draft.left_out("branches with a planned_outage throughout", branch.name)
        branch.row.asked.update(branch.row.values)
    elif any(out):
        branch.draft.left_out("a planned_outage for only some periods", branch.name)
    return not all(out)


def _add_load(load: Element) -> None:
    draft, name, mw = load.draft, load.name, load.by_period("p_load")
    if load.row.has("p_price"):
        add_range(load, -mw, 0 * mw, load.by_period("p_price"))
    elif isinstance(load.row.raw("bus"), dict):
        shares = child(child(load.row, "bus"), "values")
        for bus in shares.values:
            if bus not in load.buses:
                raise shares.fault(bus, "is not in elements.bus")
            series = draft.stated("load", f"{name} {bus}", shares.number(bus) * mw)
            draft.add("loads", f"{name} {bus}", bus=bus, mw=series)
    else:
        draft.add("loads", name, bus=load.bus(), mw=draft.stated("load", name, mw))


def _price_mismatch(data: ModelData) -> None:
    draft, system = data.draft, data.system.row
    if not system.has("load_mismatch_cost"):
        price_lost_load(draft)
        return
    draft.market["value_of_lost_load"] = price = system.positive("load_mismatch_cost")
    if (dearest := dearest_price(draft)) > price:
        draft.market |= {"price_cap": dearest, "price_floor": -dearest}
    draft.assumed("load is shed at load_mismatch_cost only if it must be, never to save money")
