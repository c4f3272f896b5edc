"""Thermal units: limits, reserve, ramps, and up and down times across midnight."""

from collections.abc import Iterator, Sequence

import numpy as np

from market.audit.findings import CHECKS, Finding, excess
from market.core.arrays import Array
from market.day import MarketDay
from market.offers import UnitOffer


@CHECKS.register("unit")
def check_units(units: Sequence[UnitOffer], day: MarketDay) -> Iterator[Finding]:
    awards = [day.clearing.awards[unit.name] for unit in units]
    deliveries = [day.operation.deliveries[unit.name] for unit in units]
    on, mw = np.array([a.on for a in awards]), np.array([a.mw for a in awards])
    yield from _check_stage("schedule", units, on, mw)
    ran = np.array([delivery.on for delivery in deliveries])
    yield from _check_stage("real time", units, ran, np.array([d.mw for d in deliveries]))
    for unit, award, running in zip(units, awards, on, strict=True):
        if not award.reserve_mw:
            continue
        available_mw, minutes = unit.available_mw[: len(running)], day.rules.spinning_minutes
        up, down, quick = (award.reserve(p) for p in ("up", "down", "non_spinning"))
        over_mw = [
            award.mw + up - available_mw * running,
            unit.min_mw * running - award.mw + down,
            up - min(unit.ramp_up_mw, 1e9) * minutes / day.axis.period_minutes,
            down - min(unit.ramp_down_mw, 1e9) * minutes / day.axis.period_minutes,
            quick
            - min(unit.ramp_up_mw, 1e9) * day.rules.non_spinning_minutes / day.axis.period_minutes,
            quick - available_mw * (1 - running),
            -np.minimum(np.minimum(up, down), quick),
        ]
        yield from excess("reserve", [unit.name], np.max(over_mw, axis=0), "not deliverable")


def _check_stage(stage: str, units: Sequence[UnitOffer], on: Array, mw: Array) -> Iterator[Finding]:
    names, relaxed = [unit.name for unit in units], units[0].relaxed
    facts = [
        (
            u.min_mw,
            u.ramp_up_mw,
            u.ramp_down_mw,
            u.start_ramp_mw,
            u.stop_ramp_mw,
            u.state.on,
            u.state.mw,
        )
        for u in units
    ]
    min_mw, rise_mw, fall_mw, start_mw, stop_mw, was_on, was_mw = np.array(facts).T[:, :, None]
    available_mw = np.array([unit.available_mw[: on.shape[1]] for unit in units])
    yield from excess("limit", names, mw - available_mw * on, f"{stage}: above its capacity")
    rose_mw = mw - np.hstack((was_mw, mw[:, :-1]))
    if relaxed:
        yield from excess("limit", names, -mw, f"{stage}: below zero")
        rise_mw, fall_mw = np.maximum(rise_mw, start_mw), np.maximum(fall_mw, stop_mw)
        if stage == "schedule":
            rose_mw[:, 0] = 0  # a partly-on unit's schedule starts from its share of a whole one
    else:
        yield from excess("limit", names, min_mw * on - mw, f"{stage}: below its minimum")
        before = np.hstack((was_on, on[:, :-1]))
        rise_mw = np.where(on > before, start_mw, rise_mw)
        fall_mw = np.where(on < before, stop_mw, fall_mw)
        for row in np.flatnonzero((on != before).any(axis=1) | (on != 1).any(axis=1)).tolist():
            if not units[row].out.any():
                yield from _check_times(stage, units[row], on[row].tolist())
    yield from excess("ramp", names, rose_mw - rise_mw, f"{stage}: rises too fast")
    yield from excess(
        "ramp",
        names,
        -rose_mw - fall_mw - [u.trip_mw[: on.shape[1]] for u in units],
        f"{stage}: falls too fast",
    )


def _check_times(stage: str, unit: UnitOffer, on: list[float]) -> Iterator[Finding]:
    status, lasted_h = unit.state.on, unit.state.hours
    for period, now in enumerate(on):
        if now not in (0, 1):
            yield Finding("limit", unit.name, period, f"{stage}: partly on")
            return
        if unit.must_run and not now and (status or lasted_h >= unit.min_down_h):
            yield Finding("limit", unit.name, period, f"{stage}: a must-run unit is off")
            return
        if now != status:
            check, least_h = (
                ("up_time", unit.min_up_h) if status else ("down_time", unit.min_down_h)
            )
            if lasted_h < least_h:
                detail = f"{stage}: switches after {lasted_h:g} h, not {least_h:g} h"
                yield Finding(check, unit.name, period, detail)
            status, lasted_h = now, 0
        lasted_h += unit.axis.period_h
