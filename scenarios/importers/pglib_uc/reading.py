"""A pglib-uc instance as one market with one long day."""

from math import ceil
from pathlib import Path

import numpy as np

from market.core.arrays import Array
from scenarios.importers.common import parts
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.json_files import members, numbers, objects, read_json
from scenarios.importers.common.rows import Row
from scenarios.importers.common.settings import price_lost_load
from scenarios.series.forms import MOST_HOURS


def read(source: Path) -> Draft:
    draft = Draft(source.stem, f"the pglib-uc instance {source.name}")
    top = read_json(source)
    hours = int(top.number("time_periods"))
    if not 1 <= hours <= MOST_HOURS:
        raise top.fault("time_periods", f"{hours} is outside 1 to {MOST_HOURS}")
    draft.assumed(f"the {hours} periods are one day of {hours} hours, with no network")
    draft.add("loads", "demand", mw=_hourly(top, "demand", hours).tolist())
    needs_mw = _hourly(top, "reserves", hours) if top.has("reserves") else np.zeros(hours)
    units = members(top, "thermal_generators")
    reach = [_add_unit(draft, name, unit, bool(needs_mw.any())) for name, unit in units.items()]
    if top.has("renewable_generators"):
        for name, plant in members(top, "renewable_generators").items():
            _add_renewable(draft, name, plant, hours)
    if needs_mw.any():
        draft.market["reserve"] = {"name": "spinning", "mw": needs_mw.tolist()}
        # Only the ramp from the hour before limits reserve here, so this must never be tighter.
        draft.market["spinning_minutes"] = 60 * ceil(max(reach, default=1))
    for row in (top, *(unit for unit in units.values() if unit.number("power_output_maximum"))):
        if unknown := row.unread(key for key in row.values if not key.endswith(("name", "_t0"))):
            draft.left_out("keys that pglib-uc does not define", *unknown)
    price_lost_load(draft)
    return draft


def _hourly(row: Row, key: str, hours: int) -> Array:
    if len(values := numbers(row, key)) != hours:
        raise row.fault(key, f"has {len(values)} values, but time_periods is {hours}")
    return values


def _add_unit(draft: Draft, name: str, unit: Row, reserve: bool) -> float:
    """Returns the most reserve that it could hold, in hours of its ramp."""
    min_mw, max_mw = unit.number("power_output_minimum"), unit.number("power_output_maximum")
    if max_mw == 0:
        draft.left_out("units with no capacity", name)
        return 1
    rise_mw, fall_mw = unit.number("ramp_up_limit"), unit.number("ramp_down_limit")
    # Its ramps count output above the minimum, and apply to starts and stops as well.
    start_mw = min(unit.number("ramp_startup_limit"), min_mw + rise_mw, max_mw)
    stop_mw = min(unit.number("ramp_shutdown_limit"), min_mw + fall_mw, max_mw)
    limits = parts.start_ramps(draft, name, start_mw, stop_mw, min_mw)
    if reserve and stop_mw < min(unit.number("ramp_shutdown_limit"), max_mw) - 1e-6:
        draft.approximated("in the hour before a stop, the ramp down limits reserve too", name)
    points = [(p.number("mw"), p.number("cost")) for p in objects(unit, "piecewise_production")]
    if not points:
        raise unit.fault("piecewise_production", "is empty")
    tiers = [(int(tier.number("lag")), tier.number("cost")) for tier in objects(unit, "startup")]
    on, down_h = unit.flag("unit_on_t0"), ceil(unit.number("time_down_minimum"))
    held_h = max(1, int(unit.number("time_up_t0" if on else "time_down_t0")))
    draft.add(
        "generators",
        name,
        **parts.cost_blocks(draft, name, points, min_mw, max_mw),
        min_mw=min_mw,
        **parts.start_costs(draft, name, tiers, down_h),
        min_up_h=ceil(unit.number("time_up_minimum")),
        min_down_h=down_h,
        **parts.ramps(rise_mw, fall_mw, max_mw),
        **limits,
        must_run=unit.flag("must_run") or None,
        initial_mw=unit.number("power_output_t0") if on else None,
        initial_h=held_h if on else -held_h,
        reserve_price={"up": 0} if reserve else None,
    )
    return parts.ramp_hours(min_mw, max_mw, rise_mw, fall_mw)


def _add_renewable(draft: Draft, name: str, plant: Row, hours: int) -> None:
    least_mw = _hourly(plant, "power_output_minimum", hours)
    most_mw = _hourly(plant, "power_output_maximum", hours)
    if (above := least_mw > most_mw + 1e-6).any():
        raise plant.fault(f"power_output_minimum[{above.argmax()}]", "is above the maximum")
    draft.assumed("a renewable plant's capacity is its peak, and it is wind if its name says so")
    draft.add(
        "wind_farms" if "wind" in name.lower() else "renewables",
        name,
        capacity_mw=most_mw.max(),
        forecast_mw=most_mw.tolist(),
        min_mw=least_mw.tolist() if least_mw.any() else None,
    )
