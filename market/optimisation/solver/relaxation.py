"""The linear relaxation, kept warm in HiGHS while bounds, costs and rows change."""

from typing import Any, NamedTuple

import numpy as np

from market.core.arrays import Array, Bools, Ints
from market.core.errors import RunError
from market.optimisation.solver import highs
from market.optimisation.solver.cuts import rounding_cuts
from market.optimisation.solver.linear import Linear
from market.optimisation.solver.problem import TOLERANCE, Problem

_ROW, _SOURCE, _CUT = range(3)
STEEPEST_EDGE = 2
LONG_ROWS = 50_000
"""From this size one solve can take many seconds, and watching for Ctrl-C costs little."""


class Position(NamedTuple):
    value: float
    x: Array
    lower: Array
    upper: Array


class Relaxation:
    """After `solve`, `x` and `value` are optimal over all rows, though few were handed over.
    Only the deferred ones wait for `add_deferred`.

    `work` counts effort in a way that follows CPU time but is the same on every machine.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        self.active: Bools = ~problem.lazy & ~problem.follower_rows
        self.active[problem.deferred] = False
        self.cost = problem.cost + problem.tie_break
        self.x, self.value = problem.lower, -np.inf
        self.work = 0
        self.root: tuple[Array, Array] | None = None
        """The solution and the rows' duals before any rounding or cut; see `mark_root`."""
        self._first = np.flatnonzero(self.active)
        self._lazy = np.flatnonzero(problem.lazy)
        self._lazy_rows = problem.rows.rows(self._lazy)
        self._cuts = problem.covers.rows(slice(0))
        # Where each of the solver's rows came from, and its number there.
        self._kind, self._number = np.full(len(self._first), _ROW), self._first
        rows, equality = problem.rows.rows(self._first), problem.equality[self._first]
        self.solver = highs.load(
            self.cost, self.lower, self.upper, rows, equality, offset=problem.offset
        )
        self.solver.setOptionValue("presolve", "off")
        self.solver.setOptionValue("simplex_dual_edge_weight_strategy", STEEPEST_EDGE)

    @property
    def source_keys(self) -> Ints:
        return np.asarray(self._number[self._kind == _SOURCE])

    def solve(self, cutoff: float = np.inf) -> bool:
        """False if there is no solution, or none below `cutoff`."""
        self.solver.setOptionValue("objective_bound", cutoff)
        while True:
            status = self._run()
            iterations = max(self.solver.getInfo().simplex_iteration_count, 0)
            self.work += (iterations + 70) * (len(self._kind) + 1000)
            if status in highs.INFEASIBLE or status == highs.Status.kObjectiveBound:
                return False
            if status != highs.Status.kOptimal:
                raise RunError(f"HiGHS stopped with: {self.solver.modelStatusToString(status)}")
            x = highs.values(self.solver)
            value = float(self.cost @ x) + self.problem.offset
            if value > cutoff:
                return False
            if not self._add_violated(x):
                self.x, self.value = x, value
                return True

    def _run(self) -> Any:
        if len(self._kind) < LONG_ROWS:
            return highs.run(self.solver)
        return highs.run_interruptibly(self.solver, self.solver.cbSimplexInterrupt)

    def solve_and_cut(self, cutoff: float) -> bool:
        return self.solve(cutoff) and (not self.add_cuts() or self.solve(cutoff))

    def _add_violated(self, x: Array) -> bool:
        broken = self._lazy[self._lazy_rows(x) > TOLERANCE]
        source = self.problem.source
        added = source is not None and self.add_keys(source.violated(x))
        return self.add_rows(broken) or added

    def add_rows(self, rows: Ints) -> bool:
        rows = rows[~self.active[rows]]
        if len(rows):
            self.active[rows] = True
            self._append(self.problem.rows.rows(rows), _ROW, rows, self.problem.equality[rows])
        return bool(len(rows))

    def add_deferred(self) -> bool:
        return self.add_rows(self.problem.deferred)

    def add_keys(self, keys: Ints) -> bool:
        if len(keys):
            keys = np.setdiff1d(keys, self.source_keys)
        if len(keys) and self.problem.source is not None:
            self._append(self.problem.source.rows(keys), _SOURCE, keys)
        return bool(len(keys))

    def add_cuts(self) -> bool:
        """Cut off the latest solution, if rounding cuts can. They hold whatever the bounds are."""
        problem = self.problem
        cuts = rounding_cuts(
            problem.covers, self.x, problem.lower, problem.upper, problem.countable
        )
        if count := len(cuts.constant):
            self._append(cuts, _CUT, len(self._cuts.constant) + np.arange(count))
            self._cuts = self._cuts.above(cuts)
        return bool(count)

    def drop_cuts(self) -> None:
        """Cuts were derived from the load, so their duals would spoil the price of load."""
        places = np.flatnonzero(self._kind == _CUT).astype(np.int32)
        endless = np.full(len(places), np.inf)
        self.solver.changeRowsBounds(len(places), places, -endless, endless)

    def _append(
        self, rows: Linear, kind: int, numbers: Ints, equality: Bools | None = None
    ) -> None:
        count = len(numbers)
        highs.add_rows(self.solver, rows, np.zeros(count, bool) if equality is None else equality)
        self._kind = np.concatenate((self._kind, np.full(count, kind)))
        self._number = np.concatenate((self._number, numbers))

    def current_rows(self) -> tuple[Linear, Bools]:
        """The rows handed over so far, and which of them are equalities."""
        problem, keys = self.problem, self.source_keys
        rows = problem.rows.rows(np.flatnonzero(self.active)).above(self._cuts)
        if problem.source is not None and len(keys):
            rows = rows.above(problem.source.rows(keys))
        equality = problem.equality[self.active]
        return rows, np.pad(equality, (0, len(rows.constant) - len(equality)))

    def mark_root(self) -> None:
        self.root = self.root or (self.x, self.duals()[0])

    def position(self) -> Position:
        return Position(self.value, self.x, self.lower, self.upper)

    def return_to(self, position: Position) -> None:
        """Go on from an earlier solution without solving again. Duals are then out of date."""
        self.set_bounds(position.lower, position.upper)
        self.value, self.x = position.value, position.x

    def set_bounds(self, lower: Array, upper: Array) -> None:
        problem = self.problem
        if (lower[problem.followers] < upper[problem.followers]).any():
            self.add_rows(np.flatnonzero(problem.follower_rows & ~problem.lazy))
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper)).astype(np.int32)
        self.lower, self.upper = lower.copy(), upper.copy()
        self.solver.changeColsBounds(len(changed), changed, lower[changed], upper[changed])

    def fix(self, columns: Bools, x: Array) -> None:
        """Hold these columns at `x`, and give all others their original bounds."""
        problem = self.problem
        self.set_bounds(np.where(columns, x, problem.lower), np.where(columns, x, problem.upper))

    def set_cost(self, cost: Array) -> None:
        changed = np.flatnonzero(cost != self.cost).astype(np.int32)
        self.cost = cost
        self.solver.changeColsCost(len(changed), changed, cost[changed])

    def reduced_costs(self) -> Array:
        return np.array(self.solver.getSolution().col_dual, dtype=float)

    def duals(self) -> tuple[Array, Array]:
        """The change in cost for a unit rise in each row's constant: rows, then `source_keys`."""
        duals = -np.array(self.solver.getSolution().row_dual, dtype=float)
        own = self._kind == _ROW
        by_row = np.zeros(len(self.active))
        by_row[self._number[own]] = duals[own]
        return by_row, duals[self._kind == _SOURCE]

    def duals_with_copies(
        self, columns: Ints, left_out: Ints, share: Array, most: float
    ) -> tuple[Array, Array]:
        """The duals if up to `most` more of each column could be had, at a share of its worth.

        The copies have no part in the rows `left_out`, which are never lazy.
        """
        solver, count = self.solver, len(columns)
        _, starts, rows, factors = solver.getColsEntries(count, columns.astype(np.int32))
        factors = factors * ~np.isin(rows, np.searchsorted(self._first, left_out))
        worth = np.add.reduceat(factors * np.array(solver.getSolution().row_dual)[rows], starts)
        bounds = np.zeros(count), np.full(count, most)
        solver.addCols(count, share * worth, *bounds, len(rows), starts, rows, factors)
        if self._run() != highs.Status.kOptimal:
            raise RunError("the solver lost the schedule while pricing it")
        duals = self.duals()
        solver.deleteCols(count, np.arange(len(self.x), len(self.x) + count, dtype=np.int32))
        return duals

    def shift_equalities(self, rows: Ints, amount: float) -> None:
        """Add `amount` to the original constants of these rows, which are never lazy."""
        rows = rows[np.isin(rows, self._first)]
        places = np.searchsorted(self._first, rows).astype(np.int32)
        side = -self.problem.rows.constant[rows] - amount
        self.solver.changeRowsBounds(len(places), places, side, side)
