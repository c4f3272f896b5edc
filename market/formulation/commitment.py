"""When a unit, or a group of identical units, may start and stop."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from market.arrays import Array
from market.formulation.resource import Frame, total
from market.merit import priorities
from market.offers import UnitOffer


class Status(NamedTuple):
    """The hourly variables of one commitment, each a count of units."""

    on: list[Any]
    start: list[Any]
    stop: list[Any]
    colder: list[list[Any]]


def status_numbers(units: Sequence[UnitOffer], hours: int) -> dict[str, Array | float]:
    """What yesterday leaves behind, and the costs of switching."""
    unit, t = units[0], np.arange(hours)
    numbers: dict[str, Array | float] = {
        "units": len(units),
        "was_on": sum(u.state.on for u in units),
        "held_on": np.sum([t < u.held_on_h for u in units], axis=0) * (not unit.must_run),
        "free": np.sum([t >= u.held_off_h for u in units], axis=0),
        "start_cost": unit.start_cost,
        "stop_cost": unit.stop_cost,
    }
    if unit.cold_starts:
        costs = [unit.start_cost_after(off_h) for off_h, _ in unit.cold_starts]
        numbers["colder_cost"] = np.diff(costs, prepend=unit.start_cost)
        off_h = np.inf if unit.state.on else unit.state.hours + t
        numbers["still_warm"] = np.array([(off_h < h) + 0 * t for h, _ in unit.cold_starts])
    return numbers


def add_status_rules(rows: Any, b: Any, f: Frame, unit: UnitOffer, status: Status) -> None:
    """Paterakis 2015 (6)-(9), written on block `rows` with the parameters of block `b`."""
    on, start, stop, colder = status
    up_h, down_h = unit.min_up_h, unit.min_down_h

    @rows.Constraint(f.T)  # type: ignore[untyped-decorator]
    def switching(_: Any, t: int) -> Any:
        return start[t] - stop[t] == on[t] - (on[t - 1] if t else b.was_on)

    @rows.Constraint(f.T)  # type: ignore[untyped-decorator]
    def min_up_time(_: Any, t: int) -> Any:
        # A single unit's hold is in its bounds; starts come on top only within a group.
        return total(start[max(0, t - up_h + 1) : t + 1]) + b.held_on[t] <= on[t]

    @rows.Constraint(f.T)  # type: ignore[untyped-decorator]
    def min_down_time(_: Any, t: int) -> Any:
        return total(stop[max(0, t - down_h + 1) : t + 1]) + on[t] <= b.free[t]

    def start_is_cold(_: Any, j: int, t: int) -> Any:
        lately = stop[max(0, t - unit.cold_starts[j][0] + 1) : t]
        return start[t] - total(lately) - b.still_warm[j, t] <= colder[j][t]

    if colder:
        rows.start_is_cold = pyo.Constraint(f.range(len(colder)), f.T, rule=start_is_cold)


def switching_costs(b: Any, status: Status) -> list[Any]:
    costs = [b.start_cost * v for v in status.start] + [b.stop_cost * v for v in status.stop]
    return costs + [b.colder_cost[j] * v for j, tier in enumerate(status.colder) for v in tier]


def share_commitment(units: Sequence[UnitOffer], counts: Array, day: int) -> Array:
    """Which units of a group are on in each hour.

    The unit that has been longest in its status switches first. That honours up and down times
    whenever the counts do, and makes identical units take turns.
    """
    if len(units) == 1:
        return counts[None]
    if units[0].relaxed:
        return np.tile(counts / len(units), (len(units), 1))
    on = np.array([bool(unit.state.on) for unit in units])
    waited_h = np.array([unit.state.hours for unit in units]) + 0.5 * priorities(
        [unit.name for unit in units], day
    )
    plan = np.zeros((len(units), len(counts)))
    for t, count in enumerate(counts.astype(int)):
        starting = count > on.sum()
        candidates = np.flatnonzero(on != starting)
        chosen = candidates[np.argsort(-waited_h[candidates])][: abs(count - on.sum())]
        on[chosen], waited_h[chosen] = starting, waited_h[chosen] % 1
        plan[:, t] = on
        waited_h += 1
    return plan
