"""How fast a unit's output may change: Paterakis 2018 (13)-(14) and (23)-(24)."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.core.arrays import Array
from market.formulation.commitment import Status
from market.formulation.resource import Frame, Term
from market.offers import UnitOffer


def ramp_numbers(unit: UnitOffer) -> dict[str, Array | float]:
    rise_mw, fall_mw, start_mw, stop_mw = (
        min(mw, unit.max_mw)
        for mw in (unit.ramp_up_mw, unit.ramp_down_mw, unit.start_ramp_mw, unit.stop_ramp_mw)
    )
    initial_mw = unit.state.mw
    if unit.relaxed:
        # Real time ramps a partly-on unit as a whole one; keep its first hour reachable.
        initial_mw = min(max(initial_mw, unit.state.on * unit.min_mw), unit.state.on * unit.max_mw)
    return {
        "rise_mw": rise_mw,
        "fall_mw": fall_mw,
        "start_rise_mw": start_mw - unit.min_mw - rise_mw,
        "stop_fall_mw": stop_mw - unit.min_mw,
        "stop_mw": stop_mw,
        "initial_mw": initial_mw,
    }


def out_of_reach(unit: UnitOffer, top_mw: Array, size_mw: Array) -> list[Term]:
    """How much of the `size_mw` below `top_mw` is out of reach soon after a start, and in the
    hour before a stop. The minimum up time keeps these events apart."""
    reaches = [("start", unit.start_ramp_mw, 0)]
    for h in range(1, min(unit.min_up_h - 1, top_mw.shape[-1])):
        if (reach_mw := unit.start_ramp_mw + h * unit.ramp_up_mw) < unit.max_mw:
            reaches.append(("start", reach_mw, -h))
    if unit.min_up_h > 1:
        reaches.append(("stop", unit.stop_ramp_mw, 1))
    return [Term(name, np.clip(top_mw - mw, 0, size_mw), h) for name, mw, h in reaches]


class Ramps:
    """The most that output above the minimum may rise and fall in each hour, for one commitment.

    A unit that stays on has its ramp. One that starts or stops has its limit for that instead.
    """

    def __init__(self, b: Any, f: Frame, status: Status, hours: int, relaxed: bool) -> None:
        self.f, self.hours = f, f.range(hours)
        on, start, stop, _ = status
        self.rise = [b.rise_mw * on[t] + b.start_rise_mw * start[t] for t in self.hours]
        stayed = [b.fall_mw * on[t] - b.fall_mw * start[t] for t in self.hours]
        self.fall = [stayed[t] + b.stop_fall_mw * stop[t] for t in self.hours]
        # Yesterday's output may be below the minimum, so the first hour counts whole outputs.
        from_yesterday = b.initial_mw - b.min_mw * on[0]
        self.rise[0] = self.rise[0] + b.min_mw * start[0] + from_yesterday
        slowest = b.fall_mw if relaxed else stayed[0] - b.min_mw * start[0]
        self.fall[0] = slowest + b.stop_mw * stop[0] - from_yesterday

    def limit(self, rows: Any, above: list[Any], up: list[Any] | None = None) -> None:
        """Add the rows for one path of output. With `up`, that reserve must be reachable too."""

        def ramp_up(_: Any, t: int) -> Any:
            reach = above[t] if up is None else above[t] + up[t]
            return reach <= (self.rise[t] + above[t - 1] if t else self.rise[0])

        def ramp_down(_: Any, t: int) -> Any:
            return (above[t - 1] if t else 0) <= self.fall[t] + above[t]

        rows.ramp_up = self.f.lazy(pyo.Constraint(self.hours, rule=ramp_up))
        rows.ramp_down = self.f.lazy(pyo.Constraint(self.hours, rule=ramp_down))
