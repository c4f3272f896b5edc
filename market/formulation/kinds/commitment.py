"""When a unit may start and stop. A commitment has `on`, `start`, `stop` and `colder` by period."""

from typing import Any

import numpy as np

from market.formulation.frame import Frame, Symbols, equation, total
from market.formulation.resource import Numbers
from market.offers import UnitOffer


@equation("2015 (8)")
def switching(u: Symbols, t: int) -> Any:
    return u.start[t] - u.stop[t] == u.on[t] - (u.on[t - 1] if t else u.was_on)


@equation("2015 (6)")
def min_up_time(u: Symbols, t: int) -> Any:
    """With the down time this implies (9), that no unit starts and stops at once."""
    lately = u.start[max(0, t - u.offer.min_up_periods + 1) : t + 1]
    return total(lately) + u.held_on[t] <= u.on[t]


@equation("2015 (7)")
def min_down_time(u: Symbols, t: int) -> Any:
    lately = u.stop[max(0, t - u.offer.min_down_periods + 1) : t + 1]
    return total(lately) + u.on[t] <= u.free[t]


@equation("start costs that rise with the time off")
def start_is_cold(u: Symbols, j: int, t: int) -> Any:
    """A start pays the extra cost of tier j, unless the unit stopped more lately than that."""
    lately = u.stop[max(0, t - cold_periods(u.offer)[j] + 1) : t]
    return u.start[t] - total(lately) - u.still_warm[j, t] <= u.colder[j][t]


def cold_periods(unit: UnitOffer) -> tuple[int, ...]:
    """The time off from which each dearer start applies."""
    return tuple(unit.axis.periods_in(off_h) for off_h, _ in unit.cold_starts)


def from_yesterday(unit: UnitOffer) -> Numbers:
    t = np.arange(unit.axis.periods)
    return {
        "was_on": unit.state.on,
        "held_on": (t < unit.held_on_periods * (not unit.must_run)).astype(float),
        "free": (t >= unit.held_off_periods).astype(float),
    }


def commitment_parameters(unit: UnitOffer) -> Numbers:
    numbers = from_yesterday(unit) | {"start_cost": unit.start_cost, "stop_cost": unit.stop_cost}
    if unit.cold_starts:
        costs = [unit.start_cost_after(off_h) for off_h, _ in unit.cold_starts]
        numbers["colder_cost"] = np.diff(costs, prepend=unit.start_cost)
        off = np.arange(unit.axis.periods) + (np.inf if unit.state.on else unit.lasted_periods)
        numbers["still_warm"] = (off < np.array(cold_periods(unit))[:, None]).astype(float)
    return numbers


def add_commitment(u: Symbols, f: Frame) -> None:
    for stated in (switching, min_up_time, min_down_time):
        f.add(u, stated, f.T)
    if u.colder:
        f.add(u, start_is_cold, f.range(len(u.colder)), f.T)


def switching_costs(u: Symbols) -> list[Any]:
    costs = [u.start_cost * start for start in u.start] + [u.stop_cost * stop for stop in u.stop]
    return costs + [u.colder_cost[j] * start for j, tier in enumerate(u.colder) for start in tier]
