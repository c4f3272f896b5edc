"""Day-ahead prices: what one more MW of load costs once the integers are fixed."""

from typing import NamedTuple

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.errors import RunError
from market.formulation.system import balance, requirement
from market.optimisation.instance import Instance
from market.optimisation.solver.relaxation import Relaxation


class Prices(NamedTuple):
    energy: Array
    """By bus and period."""
    reserve: Array
    """By requirement and period."""


def price(instance: Instance, lp: Relaxation, schedule: Array) -> tuple[Array, Prices]:
    """The cheapest dispatch for the schedule's integers, and its prices."""
    problem, rules = instance.problem, instance.context.rules
    lp.fix(problem.settled, problem.whole(schedule))
    lp.drop_cuts()
    solved = lp.solve()
    lp.set_cost(problem.cost)
    if not (solved and lp.solve()):
        raise RunError("the schedule is too near to infeasible for the solver to price it")
    x = lp.x
    prices = _marginal_prices(instance, lp)
    waived = instance.refusal_penalty(prices.energy)
    if waived.any():
        lp.set_cost(problem.cost - waived)
        lp.solve()
        prices = _marginal_prices(instance, lp)
    energy = np.clip(prices.energy, rules.floor, rules.cap)
    return x, Prices(np.round(energy, 9) + 0.0, np.clip(prices.reserve, 0, rules.cap))


def _marginal_prices(instance: Instance, lp: Relaxation) -> Prices:
    """A speck of extra load picks, among equally valid duals, that of the next MW.

    So a block with next to nothing left sets no price. Where no extra load can be served at all,
    the duals of the solution itself stand.
    """
    as_solved = _read_duals(instance, lp)
    span = instance.template.rows_of(balance)
    rows = np.arange(span.start, span.stop)
    rows = rows[np.diff(instance.problem.rows.matrix.indptr)[rows] > 0]
    lp.shift_equalities(rows, 10 * NEGLIGIBLE_MW)
    prices = _read_duals(instance, lp) if lp.solve() else as_solved
    lp.shift_equalities(rows, 0.0)
    return prices


def _read_duals(instance: Instance, lp: Relaxation) -> Prices:
    """Load appears in the schedule's balance and in every scenario's, so their duals add up."""
    system, template, periods = instance.system, instance.template, instance.periods
    by_row, by_line = (duals / instance.context.axis.period_h for duals in lp.duals())
    by_node = by_row[template.rows_of(balance)].reshape(system.stages, -1, periods)
    energy = np.sum([duals[system.nodes(stage)] for stage, duals in enumerate(by_node)], axis=0)
    if instance.lines is not None:
        energy = energy + instance.lines.congestion_prices(lp.source_keys, by_line)
    return Prices(energy, by_row[template.rows_of(requirement)].reshape(-1, periods))
