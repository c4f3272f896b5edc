"""The linear relaxation, kept warm in HiGHS while bounds, costs and rows change."""

import numpy as np

from market.arrays import Array, Bools, Ints
from market.errors import RunError
from market.solver import highs
from market.solver.linear import Linear
from market.solver.problem import TOLERANCE, Problem


class Relaxation:
    """After `solve`, `x` and `value` are optimal over all rows, though few were handed over."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        self.active: Bools = ~problem.lazy
        self.cost = problem.cost + problem.tilt
        self.x, self.value = problem.lower, -np.inf
        self.iterations = 0
        self.cutting = True
        first = np.flatnonzero(self.active)
        self._lazy = np.flatnonzero(problem.lazy)
        self._lazy_rows = problem.rows.rows(self._lazy)
        # Where each of the solver's rows came from: a row of the problem, or -1 - a source's key.
        self._origin: Ints = first
        self.solver = highs.load(
            self.cost,
            self.lower,
            self.upper,
            problem.rows.rows(first),
            problem.equality[first],
            offset=problem.offset,
        )
        self.solver.setOptionValue("presolve", "off")
        self.solver.setOptionValue("simplex_dual_edge_weight_strategy", 1)

    @property
    def source_keys(self) -> Ints:
        return -1 - self._origin[self._origin < 0]

    def solve(self, cutoff: float = np.inf) -> bool:
        """False if there is no solution, or none below `cutoff`."""
        self.solver.setOptionValue("objective_bound", cutoff)
        while True:
            status = highs.run(self.solver)
            self.iterations += max(self.solver.getInfo().simplex_iteration_count, 0)
            if status in highs.INFEASIBLE or status == highs.Status.kObjectiveBound:
                return False
            if status != highs.Status.kOptimal:
                raise RunError(f"HiGHS stopped with: {self.solver.modelStatusToString(status)}")
            x = highs.values(self.solver)
            value = float(self.cost @ x) + self.problem.offset
            if value > cutoff:
                return False
            if not self.add_violated(x):
                self.x, self.value = x, value
                return True

    def add_violated(self, x: Array) -> bool:
        problem = self.problem
        broken = self._lazy[self._lazy_rows(x) > TOLERANCE]
        broken = broken[~self.active[broken] & (self.cutting | ~problem.cuts[broken])]
        self.add_rows(broken)
        keys = np.zeros(0, dtype=np.int64) if problem.source is None else problem.source.violated(x)
        return self.add_keys(keys) or bool(len(broken))

    def add_rows(self, rows: Ints) -> None:
        if len(rows):
            self.active[rows] = True
            self._append(self.problem.rows.rows(rows), rows)

    def add_keys(self, keys: Ints) -> bool:
        if len(keys):
            keys = np.setdiff1d(keys, self.source_keys)
        if len(keys) and self.problem.source is not None:
            self._append(self.problem.source.rows(keys), -1 - keys)
        return bool(len(keys))

    def _append(self, rows: Linear, origin: Ints) -> None:
        highs.add_rows(self.solver, rows, np.zeros(len(origin), dtype=bool))
        self._origin = np.concatenate((self._origin, origin))

    def current_rows(self) -> tuple[Linear, Bools]:
        """The rows handed over so far, and which of them are equalities."""
        problem, keys = self.problem, self.source_keys
        rows = problem.rows.rows(np.flatnonzero(self.active))
        if problem.source is not None and len(keys):
            rows = rows.above(problem.source.rows(keys))
        return rows, np.pad(problem.equality[self.active], (0, len(keys)))

    def set_bounds(self, lower: Array, upper: Array) -> None:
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
        own = self._origin >= 0
        by_row = np.zeros(len(self.active))
        by_row[self._origin[own]] = duals[own]
        return by_row, duals[~own]

    def shift_equalities(self, rows: Ints, amount: float) -> None:
        """Add `amount` to the original constants of these rows, which are never lazy."""
        places = np.searchsorted(np.flatnonzero(~self.problem.lazy), rows).astype(np.int32)
        side = -self.problem.rows.constant[rows] - amount
        self.solver.changeRowsBounds(len(places), places, side, side)
