"""Choosing among schedules that the objective cannot tell apart, since money depends on it."""

import numpy as np
from scipy import sparse

from market.core.arrays import Array, Bools, Ints
from market.core.errors import RunError
from market.optimisation.instance import Instance
from market.optimisation.solver import highs
from market.optimisation.solver.linear import Linear
from market.optimisation.solver.relaxation import Relaxation

IDLE_RESERVE_WEIGHT = 1e-3


def cheapest_outside_the_tail(instance: Instance, lp: Relaxation, x: Array) -> Array:
    """With the schedule fixed the scenarios are independent, so each can have its least cost."""
    problem = instance.problem
    lp.fix(instance.ahead | problem.integer, x)
    lp.set_cost(instance.cost_weights() @ instance.costs.matrix + problem.penalty)
    return lp.x if lp.solve() else x


def nearest_to_expected_dispatch(instance: Instance, x: Array) -> Array:
    """Move the schedule, at no cost, as near as it goes to the expected dispatch.

    Reserve that is free and that nothing needs is given back.
    """
    problem, context = instance.problem, instance.context
    if not context.two_stage and not context.scenarios.requirements:
        return np.where(_is_reserve(instance), 0, x)
    free = instance.ahead & ~problem.settled & (problem.lower < problem.upper)
    if not free.any():
        return x
    schedule = _on(instance.scheduled_injection, free, x)
    moving = np.flatnonzero(np.diff(schedule.matrix.indptr))
    distance = Linear(
        schedule.matrix[moving], (schedule.constant - instance.expected_injection(x))[moving]
    )
    weight = 1 + 0.01 * instance.turns[moving // instance.periods]
    idle = (
        IDLE_RESERVE_WEIGHT
        * (1 + 0.01 * instance.by_column(instance.turns.tolist()))
        * _is_reserve(instance)
    )
    rows, equality = _limits(instance, free, x)
    same_cost = Linear(sparse.csr_array(problem.cost[None, free]), np.zeros(1))
    rows = rows.above(Linear(same_cost.matrix, -same_cost(x[free])))
    pair = sparse.hstack((sparse.eye_array(len(moving)), -sparse.eye_array(len(moving))))
    matrix = sparse.block_array([[rows.matrix, None], [distance.matrix, pair]], format="csr")
    solver = highs.load(
        np.concatenate((idle[free], weight, weight)),
        np.pad(problem.lower[free], (0, 2 * len(moving))),
        np.pad(problem.upper[free], (0, 2 * len(moving)), constant_values=np.inf),
        Linear(matrix, np.concatenate((rows.constant, distance.constant))),
        np.concatenate((equality, [False], np.ones(len(moving), dtype=bool))),
    )
    moved, known = x.copy(), np.zeros(0, dtype=np.int64)
    while True:
        if highs.run(solver) != highs.Status.kOptimal:
            raise RunError("the solver lost the schedule while breaking its ties")
        moved[free] = highs.values(solver)[: free.sum()]
        if instance.lines is None:
            return moved
        keys: Ints = np.setdiff1d(instance.lines.violated(moved), known)
        if not len(keys):
            return moved
        known = np.concatenate((known, keys))
        lines = _met_by(_on(instance.lines.rows(keys), free, x), x[free], np.False_)
        highs.add_rows(solver, lines, np.zeros(len(keys), dtype=bool))


def _is_reserve(instance: Instance) -> Bools:
    marked = np.zeros(len(instance.problem.cost), dtype=bool)
    for spans in instance.template.spans:
        for product in spans.keys() & {"up", "down", "non_spinning"}:
            marked[spans[product]] = True
    return marked


def _on(rows: Linear, free: Bools, x: Array) -> Linear:
    """The rows as functions of the free columns alone, with the others as in `x`."""
    return Linear(rows.matrix[:, free], rows(np.where(free, 0, x)))


def _met_by(rows: Linear, x: Array, equality: Bools | np.bool_) -> Linear:
    """The rows moved by the solver's tolerance, so that `x` meets them exactly."""
    error = rows(x)
    return Linear(rows.matrix, rows.constant - np.where(equality, error, np.maximum(error, 0)))


def _limits(instance: Instance, free: Bools, x: Array) -> tuple[Linear, Bools]:
    """The rows that hold the free columns. Of rows that differ only by scenario, the tightest."""
    problem = instance.problem
    rows = _met_by(_on(problem.rows, free, x), x[free], problem.equality)
    kept = np.flatnonzero(np.diff(rows.matrix.indptr).astype(bool) & ~problem.implied)
    fingerprint = rows.matrix @ np.random.default_rng(0).random(free.sum()) + problem.equality
    kept = kept[np.argsort(-rows.constant[kept], kind="stable")]
    kept = np.sort(kept[np.unique(fingerprint[kept], return_index=True)[1]])
    return rows.rows(kept), problem.equality[kept]
