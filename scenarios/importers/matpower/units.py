"""MATPOWER's generators: their costs in blocks, and those that can consume."""

from dataclasses import dataclass, replace
from math import ceil, isfinite, sqrt

import numpy as np
from numpy.polynomial import Polynomial

from market.core.arrays import Array
from scenarios.assets.generator import MOST_BLOCKS
from scenarios.importers.common.draft import Draft, Item
from scenarios.importers.common.parts import cost_blocks, quadratic_cost

COST_ERROR = 1e-5
"""By default curved costs are cut finely enough to overstate the total by at most this share."""


@dataclass(frozen=True)
class Unit:
    name: str
    bus: str
    low_mw: float
    high_mw: float
    piecewise: bool
    terms: Array
    """Points as MW, cost, MW, cost and so on; or coefficients from the highest power down."""
    start_cost: float
    stop_cost: float
    has_ramps: bool

    def cost(self, mw: Array) -> Array:
        if not self.piecewise:
            return np.asarray(np.polyval(self.terms, mw))
        mws, costs = self.terms[::2], self.terms[1::2]
        part = np.searchsorted(mws[1:-1], mw)
        return np.asarray(costs[part] + (np.diff(costs) / np.diff(mws))[part] * (mw - mws[part]))

    def curvature(self, top_mw: float) -> float:
        """Half of the cost's largest second derivative: the quadratic term, if that is the last."""
        if self.piecewise or len(self.terms) < 3:
            return 0.0
        bends = np.polyval(np.polyder(self.terms, 2), np.linspace(self.low_mw, top_mw, 20))
        return max(float(bends.max()) / 2, 0.0)


def add_units(draft: Draft, units: list[Unit], commitment: bool, blocks: int | None) -> float:
    """Returns the most that cutting curved costs into blocks adds to an hour's cost."""
    demand_mw = sum(load["mw"] for load in draft.items("loads"))
    # No unit can sell more than this, so there is no need to cut its cost finely above it.
    most_mw = sum(max(load["mw"], 0) for load in draft.items("loads"))
    most_mw -= sum(min(unit.low_mw, 0) for unit in units)
    for place, unit in enumerate(units):
        if not isfinite(unit.high_mw):
            draft.approximated("an infinite PMAX, by ten times all demand", unit.name)
            units[place] = replace(unit, high_mw=max(unit.low_mw, 10 * most_mw))
    tops_mw = [
        most_mw if unit.low_mw < most_mw < unit.high_mw / 2 else unit.high_mw for unit in units
    ]
    bends = [unit.curvature(mw) for unit, mw in zip(units, tops_mw, strict=True)]
    allowed = COST_ERROR * max(abs(_least_cost(units, tops_mw, demand_mw)), 1) if any(bends) else 1
    allowed /= max(1, sum(bend > 0 for bend in bends))
    error = 0.0
    for unit, top_mw, bend in zip(units, tops_mw, bends, strict=True):
        # A chord of width w lies at most bend * w^2 / 4 above the curve.
        span_mw = top_mw - unit.low_mw
        count = blocks or min(max(ceil(span_mw * sqrt(bend / 4 / allowed)), 1), MOST_BLOCKS - 1)
        error += bend * (span_mw / count) ** 2 / 4
        _add_unit(draft, unit, top_mw, count, commitment)
    return error


def _least_cost(units: list[Unit], tops_mw: list[float], demand_mw: float) -> float:
    """About the hour's cost with no network, which sets the scale of errors."""
    grids = np.linspace([unit.low_mw for unit in units], tops_mw, 33).T
    costs = np.array([unit.cost(grid) for unit, grid in zip(units, grids, strict=True)])
    step_mw, step_cost = np.diff(grids).ravel(), np.diff(costs).ravel()
    order = np.argsort(step_cost / np.maximum(step_mw, 1e-9))
    rest_mw = demand_mw - grids[:, 0].sum()
    rest = np.interp(rest_mw, step_mw[order].cumsum(), step_cost[order].cumsum())
    return float(costs[:, 0].sum() + rest)


def _add_unit(draft: Draft, unit: Unit, top_mw: float, count: int, commitment: bool) -> None:
    name, taken_mw = unit.name, max(-unit.low_mw, 0)
    if taken_mw:
        draft.note(
            "Converted: units with a negative PMIN, to a load of that size and a unit that can "
            "offset it at the same costs",
            name,
        )
        draft.add_stand_in(f"{name} demand", bus=unit.bus, owner=name, mw=taken_mw)
    if unit.high_mw + taken_mw <= 0:
        if fixed := float(unit.cost(np.array([unit.high_mw]))[0]):
            draft.left_out("the fixed cost of units with no range", f"{name}: {fixed:g} an hour")
        if not taken_mw:
            draft.left_out("units with no real power, such as condensers", name)
        return
    if unit.has_ramps:
        draft.left_out("ramp rates, which a snapshot does not use", name)
    free = commitment and not taken_mw
    draft.add(
        "generators",
        name,
        bus=unit.bus,
        owner=name if taken_mw else None,
        min_mw=(unit.low_mw + taken_mw) or None,
        must_run=None if free else True,
        initial_h=1 if free else None,
        start_cost=unit.start_cost or None,
        stop_cost=unit.stop_cost or None,
        **_costs(draft, unit, taken_mw, top_mw, count),
    )


def _costs(draft: Draft, unit: Unit, taken_mw: float, top_mw: float, count: int) -> Item:
    """Costs by the output above `-taken_mw`."""
    range_mw = unit.low_mw + taken_mw, unit.high_mw + taken_mw
    if unit.piecewise:
        mws = unit.terms[::2]
    else:
        shifted = Polynomial([*unit.terms[::-1], 0])(Polynomial([-taken_mw, 1])).trim()
        fixed, linear, quadratic, *higher = map(float, np.append(shifted.coef, [0, 0]))
        if not any(higher) and (quadratic == 0 or (quadratic > 0 and top_mw == unit.high_mw)):
            curve = quadratic_cost(draft, unit.name, linear, quadratic, *range_mw, count)
            return curve | {"no_load_cost": float(fixed) or None}
        mws = np.append(np.linspace(unit.low_mw, top_mw, max(count, 2) + 1), unit.high_mw)
    points = list(zip((mws + taken_mw).tolist(), unit.cost(mws).tolist(), strict=True))
    return cost_blocks(draft, unit.name, points, *range_mw)
