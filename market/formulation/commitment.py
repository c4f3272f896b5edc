"""When a unit, or a group of identical units, may start and stop."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from market.core.arrays import Array
from market.formulation.resource import Frame, total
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

    def switching(_: Any, t: int) -> Any:
        return start[t] - stop[t] == on[t] - (on[t - 1] if t else b.was_on)

    def min_up_time(_: Any, t: int) -> Any:
        return total(start[max(0, t - up_h + 1) : t + 1]) + b.held_on[t] <= on[t]

    def min_down_time(_: Any, t: int) -> Any:
        return total(stop[max(0, t - down_h + 1) : t + 1]) + on[t] <= b.free[t]

    def start_is_cold(_: Any, j: int, t: int) -> Any:
        lately = stop[max(0, t - unit.cold_starts[j][0] + 1) : t]
        return start[t] - total(lately) - b.still_warm[j, t] <= colder[j][t]

    for rule in (switching, min_up_time, min_down_time):
        rows.add_component(rule.__name__, pyo.Constraint(f.T, rule=rule))
    if colder:
        rows.start_is_cold = pyo.Constraint(f.range(len(colder)), f.T, rule=start_is_cold)


def switching_costs(b: Any, status: Status) -> list[Any]:
    costs = [b.start_cost * v for v in status.start] + [b.stop_cost * v for v in status.stop]
    return costs + [b.colder_cost[j] * v for j, tier in enumerate(status.colder) for v in tier]
