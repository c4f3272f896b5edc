"""Changing a unit's commitment in real time without breaking its up and down times."""

import numpy as np

from market.arrays import Array
from market.offers import UnitOffer


def with_unit_on(unit: UnitOffer, on: Array, t: int) -> Array | None:
    """The commitment with the least extra running that has the unit on in hour t, if any has."""
    earlier = np.flatnonzero(on[:t])
    if len(earlier):
        off_h = t - 1 - int(earlier[-1])
    else:
        off_h = t + (0 if unit.state.on else max(1, unit.state.hours))
    if 0 < off_h < unit.min_down_h:
        return None
    end = min(len(on), t + (unit.min_up_h if off_h else 1))
    planned = np.flatnonzero(on[end:])
    if len(planned) and planned[0] < unit.min_down_h:
        end += int(planned[0])
    if unit.available_mw[t:end].min() < max(unit.min_mw, 1e-9):
        return None
    changed = on.copy()
    changed[t:end] = 1
    return changed


def extra_cost(unit: UnitOffer, before: Array, after: Array, t: int, output_mw: float) -> float:
    """The offered cost of the longer commitment, running at `output_mw` in hour t."""

    def hourly(mw: float) -> float:
        blocks_mw = unit.filled_mw(np.array([mw]))[:, 0]
        return unit.no_load_cost + float(blocks_mw @ unit.block_price[:, t])

    def starts(on: Array) -> float:
        return float(np.maximum(np.diff(on, prepend=unit.state.on), 0).sum())

    idling_h = float((after - before).sum()) - 1
    restarts = starts(after) - starts(before)
    return hourly(output_mw) + idling_h * hourly(unit.min_mw) + restarts * unit.start_cost


def ceiling_mw(unit: UnitOffer, on: Array) -> Array:
    """The most output in each hour from which every planned stop can still be reached."""
    most_mw = unit.available_mw[: len(on)] * (on > 0)
    if min(unit.ramp_down_mw, unit.stop_ramp_mw) >= unit.max_mw:
        return most_mw
    for t in reversed(range(len(on) - 1)):
        reach_mw = most_mw[t + 1] + unit.ramp_down_mw if on[t + 1] else unit.stop_ramp_mw
        most_mw[t] = min(most_mw[t], reach_mw)
    return most_mw
