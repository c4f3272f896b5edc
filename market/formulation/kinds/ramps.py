"""How fast a unit's output may change, in the schedule and in each scenario.

`path` is the output above the minimum. A unit that stays on has its ramp, and one that starts or
stops has its limit for that instead.
"""

from typing import Any

from market.formulation.frame import Symbols, equation
from market.formulation.resource import Numbers
from market.offers import UnitOffer


@equation("2018 (13), (23)")
def ramp_up(u: Symbols, t: int) -> Any:
    """Without scenarios to call it, up reserve must be within reach too."""
    return u.path[t] + u.reachable_up[t] <= u.rise[t] + (u.path[t - 1] if t else 0)


@equation("2018 (14), (24)")
def ramp_down(u: Symbols, t: int) -> Any:
    return (u.path[t - 1] if t else 0) <= u.fall[t] + u.path[t]


def with_ramps(u: Symbols) -> Symbols:
    """A commitment, with the most that its path may `rise` and `fall` into each period."""
    periods = range(len(u.on))
    rise = [u.rise_mw * u.on[t] + u.start_rise_mw * u.start[t] for t in periods]
    stayed = [u.fall_mw * u.on[t] - u.fall_mw * u.start[t] for t in periods]
    fall = [stayed[t] + u.stop_fall_mw * u.stop[t] for t in periods]
    # Yesterday's output may be below the minimum, so the first period counts whole outputs.
    from_yesterday = u.initial_mw - u.min_mw * u.on[0]
    rise[0] = rise[0] + u.min_mw * u.start[0] + from_yesterday
    slowest = u.fall_mw if u.offer.relaxed else stayed[0] - u.min_mw * u.start[0]
    fall[0] = slowest + u.stop_mw * u.stop[0] - from_yesterday
    if hasattr(u, "trip_mw"):  # an outage does not wait for the ramp
        fall = [most + u.trip_mw[t] for t, most in enumerate(fall)]
    return u.having(rise=rise, fall=fall)


def ramp_parameters(unit: UnitOffer) -> Numbers:
    rise_mw, fall_mw, start_mw, stop_mw = (
        min(mw, unit.max_mw)
        for mw in (unit.ramp_up_mw, unit.ramp_down_mw, unit.start_ramp_mw, unit.stop_ramp_mw)
    )
    initial_mw = unit.state.mw
    if unit.relaxed:
        # Real time ramps a partly-on unit as a whole one; keep its first period reachable.
        initial_mw = min(max(initial_mw, unit.state.on * unit.min_mw), unit.state.on * unit.max_mw)
    trips: Numbers = {"trip_mw": unit.trip_mw} if unit.trip_mw.any() else {}
    return trips | {
        "rise_mw": rise_mw,
        "fall_mw": fall_mw,
        "start_rise_mw": start_mw - unit.min_mw - rise_mw,
        "stop_fall_mw": stop_mw - unit.min_mw,
        "stop_mw": stop_mw,
        "initial_mw": initial_mw,
    }
