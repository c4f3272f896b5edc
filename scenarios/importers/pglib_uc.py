"""A pglib-uc instance as one market with one long day."""

import json
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from market.core.arrays import Array
from market.core.errors import InputError
from scenarios.importers.draft import Draft
from scenarios.importers.parts import cost_blocks, dearest_price, ramps, start_costs
from scenarios.importers.records import Record
from scenarios.readers import read_text
from scenarios.series.forms import MOST_HOURS

_KNOWN = {
    "instance": "time_periods demand reserves thermal_generators renewable_generators",
    "unit": "name must_run power_output_minimum power_output_maximum ramp_up_limit "
    "ramp_down_limit ramp_startup_limit ramp_shutdown_limit time_up_minimum time_down_minimum "
    "power_output_t0 unit_on_t0 time_down_t0 time_up_t0 startup piecewise_production",
}


def read(source: Path) -> Draft:
    draft = Draft(source.stem, f"the pglib-uc instance {source.name}")
    top = _object(str(source), _load(source))
    _tell_unknown(draft, top, "instance")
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
    draft.price_lost_load(dearest_price(draft))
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


def _object(place: str, value: Any) -> Record:
    if not isinstance(value, dict):
        raise InputError(f"{place}: must be a JSON object with named values")
    return Record(place, value)


def _members(top: Record, key: str) -> dict[str, Record]:
    group = _object(f"{top.place}, {key}", top.raw(key))
    return {name: _object(f"{group.place}.{name}", item) for name, item in group.values.items()}


def _list(record: Record, key: str) -> list[Any]:
    if not isinstance(listed := record.raw(key), list):
        raise record.fault(key, "must be a list")
    return listed


def _objects(record: Record, key: str) -> list[Record]:
    return [_object(f"{record.place}.{key}[{n}]", v) for n, v in enumerate(_list(record, key))]


def _hourly(record: Record, key: str, hours: int) -> Array:
    if len(listed := _list(record, key)) != hours:
        raise record.fault(key, f"has {len(listed)} values, but time_periods is {hours}")
    return np.array([record.as_number(f"{key}[{t}]", value) for t, value in enumerate(listed)])


def _tell_unknown(draft: Draft, record: Record, kind: str) -> None:
    if unknown := [key for key in record.values if key not in _KNOWN[kind].split()]:
        draft.left_out("keys that pglib-uc does not define", *unknown)


def _add_unit(draft: Draft, name: str, unit: Record, reserve: bool) -> float:
    """Returns the most reserve that it could hold, in hours of its ramp."""
    _tell_unknown(draft, unit, "unit")
    min_mw, max_mw = unit.number("power_output_minimum"), unit.number("power_output_maximum")
    if max_mw == 0:
        draft.left_out("units with no capacity", name)
        return 1
    rise_mw, fall_mw = unit.number("ramp_up_limit"), unit.number("ramp_down_limit")
    # Its ramps count output above the minimum, and apply to starts and stops as well.
    start_mw = min(unit.number("ramp_startup_limit"), min_mw + rise_mw, max_mw)
    stop_mw = min(unit.number("ramp_shutdown_limit"), min_mw + fall_mw, max_mw)
    if min(start_mw, stop_mw) < min_mw - 1e-6:
        draft.approximated("start and stop limits below the minimum output are raised to it", name)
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
        **cost_blocks(draft, name, points, min_mw, max_mw),
        min_mw=min_mw,
        **start_costs(draft, name, tiers, down_h),
        min_up_h=ceil(unit.number("time_up_minimum")),
        min_down_h=down_h,
        **ramps(rise_mw, fall_mw, max_mw),
        start_ramp_mw=max(start_mw, min_mw),
        stop_ramp_mw=max(stop_mw, min_mw),
        must_run=unit.flag("must_run") or None,
        initial_mw=unit.number("power_output_t0") if on else None,
        initial_h=held_h if on else -held_h,
        reserve_price={"up": 0} if reserve else None,
    )
    return min(max_mw - min_mw, rise_mw + fall_mw) / rise_mw if rise_mw > 0 else 1


def _add_renewable(draft: Draft, name: str, plant: Record, hours: int) -> None:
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
