"""A pglib-uc instance as one market with one long day."""

import json
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from market.core.arrays import Array
from market.core.errors import InputError
from scenarios.importers.common import parts
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.rows import Row
from scenarios.readers import read_text
from scenarios.series.forms import MOST_HOURS


def read(source: Path) -> Draft:
    draft = Draft(source.stem, f"the pglib-uc instance {source.name}")
    top = _object(str(source), _load(source))
    hours = int(top.number("time_periods"))
    if not 1 <= hours <= MOST_HOURS:
        raise top.fault("time_periods", f"{hours} is outside 1 to {MOST_HOURS}")
    draft.assumed(f"the {hours} periods are one day of {hours} hours, with no network")
    draft.add("loads", "demand", mw=_hourly(top, "demand", hours).tolist())
    needs_mw = _hourly(top, "reserves", hours) if top.has("reserves") else np.zeros(hours)
    units = _members(top, "thermal_generators")
    reach = [_add_unit(draft, name, unit, bool(needs_mw.any())) for name, unit in units.items()]
    if top.has("renewable_generators"):
        for name, plant in _members(top, "renewable_generators").items():
            _add_renewable(draft, name, plant, hours)
    if needs_mw.any():
        draft.market["reserve"] = {"name": "spinning", "mw": needs_mw.tolist()}
        # Only the ramp from the hour before limits reserve here, so this must never be tighter.
        draft.market["spinning_minutes"] = 60 * ceil(max(reach, default=1))
    for row in (top, *(unit for unit in units.values() if unit.number("power_output_maximum"))):
        if unknown := row.unread(key for key in row.values if not key.endswith(("name", "_t0"))):
            draft.left_out("keys that pglib-uc does not define", *unknown)
    parts.price_lost_load(draft)
    return draft


def _load(source: Path) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"{source}: the key '{key}' appears twice in one object")
            found[key] = value
        return found

    text = read_text(source)
    try:
        return json.loads(text, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: this is not JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{source}: is nested too deeply to be a pglib-uc instance") from None


def _object(place: str, value: Any) -> Row:
    if not isinstance(value, dict):
        raise InputError(f"{place}: must be a JSON object with named values")
    return Row(place, value)


def _members(top: Row, key: str) -> dict[str, Row]:
    group = _object(f"{top.place}, {key}", top.raw(key))
    return {name: _object(f"{group.place}.{name}", item) for name, item in group.values.items()}


def _objects(row: Row, key: str) -> list[Row]:
    if not isinstance(listed := row.raw(key), list):
        raise row.fault(key, "must be a list")
    return [_object(f"{row.place}.{key}[{n}]", value) for n, value in enumerate(listed)]


def _hourly(row: Row, key: str, hours: int) -> Array:
    if not isinstance(listed := row.raw(key), list):
        raise row.fault(key, "must be a list")
    if len(listed) != hours:
        raise row.fault(key, f"has {len(listed)} values, but time_periods is {hours}")
    return np.array([row.as_number(f"{key}[{t}]", value) for t, value in enumerate(listed)])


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
    points = [(p.number("mw"), p.number("cost")) for p in _objects(unit, "piecewise_production")]
    if not points:
        raise unit.fault("piecewise_production", "is empty")
    tiers = [(int(tier.number("lag")), tier.number("cost")) for tier in _objects(unit, "startup")]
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
    return min(max_mw - min_mw, rise_mw + fall_mw) / rise_mw if rise_mw > 0 else 1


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
