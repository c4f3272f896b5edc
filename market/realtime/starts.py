"""Changing a unit's commitment in real time without breaking its up and down times."""

import numpy as np

from market.core.arrays import Array
from market.offers import UnitOffer


def with_unit_on(unit: UnitOffer, on: Array, t: int) -> Array | None:
    """The commitment with the least extra running that has the unit on in period t, if any has."""
    earlier = np.flatnonzero(on[:t])
    if len(earlier):
        off = t - 1 - int(earlier[-1])
    else:
        off = t + (0 if unit.state.on else max(1, unit.lasted_periods))
    if 0 < off < unit.min_down_periods:
        return None
    end = min(len(on), t + (unit.min_up_periods if off else 1))
    planned = np.flatnonzero(on[end:])
    if len(planned) and planned[0] < unit.min_down_periods:
        end += int(planned[0])
    if unit.available_mw[t:end].min() < max(unit.min_mw, 1e-9):
        return None
    changed = on.copy()
    changed[t:end] = 1
    return changed


def extra_cost(unit: UnitOffer, before: Array, after: Array, t: int, output_mw: float) -> float:
    """The offered cost of the longer commitment, running at `output_mw` in period t."""

    def running(mw: float) -> float:
        blocks_mw = unit.filled_mw(np.array([mw]))[:, 0]
        return unit.axis.period_h * (unit.no_load_cost + float(blocks_mw @ unit.block_price[:, t]))

    def starts(on: Array) -> float:
        return float(np.maximum(np.diff(on, prepend=unit.state.on), 0).sum())

    idling = float((after - before).sum()) - 1
    restarts = starts(after) - starts(before)
    return running(output_mw) + idling * running(unit.min_mw) + restarts * unit.start_cost


def ceiling_mw(unit: UnitOffer, on: Array) -> Array:
    """The most output in each period from which every planned stop can still be reached."""
    most_mw = unit.available_mw[: len(on)] * (on > 0)
    if min(unit.ramp_down_mw, unit.stop_ramp_mw) >= unit.max_mw:
        return most_mw
    for t in reversed(range(len(on) - 1)):
        reach_mw = most_mw[t + 1] + unit.ramp_down_mw if on[t + 1] else unit.stop_ramp_mw
        most_mw[t] = min(most_mw[t], reach_mw)
    return most_mw
