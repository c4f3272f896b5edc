"""The search for a schedule: round the relaxation, and call the MILP solver only if needed.

Every step stops on a count, never on the clock, unless the user sets a time limit.
"""

import time
from dataclasses import dataclass

import numpy as np

from market.arrays import Array, Bools
from market.errors import RunError
from market.solver import highs
from market.solver.dive import WHOLE, dive
from market.solver.problem import Problem
from market.solver.relaxation import Relaxation

NEAR_LIMIT = 0.1
"""The MILP starts with the lines that are within this share of their limit."""
NEARBY_NODES = 200


@dataclass(frozen=True)
class Effort:
    gap: float
    exact: bool
    time_limit_s: float | None = None


class Search:
    """Finds `best`, and proves that nothing is below `bound`."""

    def __init__(self, problem: Problem, effort: Effort) -> None:
        self.problem, self.effort = problem, effort
        self._deadline = time.monotonic() + (effort.time_limit_s or np.inf)
        self.lp = Relaxation(problem)
        self.best: Array | None = None
        self.bound = -np.inf
        self.timed_out = False

    def run(self, start: Array | None = None) -> Array | None:
        """The best schedule found, or None if there is provably none."""
        problem, lp = self.problem, self.lp
        if not lp.solve():
            return None
        self.bound, relaxed = lp.value, lp.x
        reduced = lp.reduced_costs()
        if start is not None:
            self.try_integers(start)
        if not self.done():
            self.keep(dive(lp, relaxed))
        if self.best is not None and not self.done() and self.effort.exact:
            agreed = problem.integer & (np.abs(self.best - relaxed) < WHOLE)
            self._solve_milp(agreed, NEARBY_NODES)
        while not self.done() and (self.best is None or self.effort.exact):
            if not self._solve_milp(self._ruled_out(relaxed, reduced, lp_bound=self.bound), None):
                break
        if self.best is None and self.timed_out:
            raise RunError("market.time_limit_s ran out before any schedule was found")
        return self.best

    def done(self) -> bool:
        if self.best is not None and self.problem.gap(self.best, self.bound) <= self.effort.gap:
            return True
        self.timed_out = time.monotonic() > self._deadline
        return self.timed_out

    def keep(self, x: Array | None) -> None:
        value = self.problem.value
        if x is not None and (self.best is None or value(x) < value(self.best)):
            self.best = x

    def try_integers(self, x: Array) -> None:
        problem = self.problem
        self.lp.fix(problem.integer, np.clip(np.round(x), problem.lower, problem.upper))
        if self.lp.solve():
            self.keep(self.lp.x)

    def _ruled_out(self, relaxed: Array, reduced: Array, lp_bound: float) -> Bools:
        return np.zeros(len(relaxed), dtype=bool)

    def _solve_milp(self, held: Bools, nodes: int | None) -> bool:
        """Search with `held` columns as in the best schedule. True if it is worth repeating."""
        problem, lp, best = self.problem, self.lp, self.best
        lp.add_rows(np.flatnonzero(~lp.active & ~problem.cuts))
        if problem.source is not None:
            lp.add_keys(problem.source.violated(lp.x if best is None else best, NEAR_LIMIT))
        rows, equality = lp.current_rows()
        lower, upper = problem.lower, problem.upper
        if best is not None:
            lower, upper = (np.where(held, np.round(best), edge) for edge in (lower, upper))
        solver = highs.load(
            problem.cost, lower, upper, rows, equality, problem.integer, problem.offset
        )
        scale = problem.scale(lp.x if best is None else best)
        gap = self.effort.gap
        solver.setOptionValue("mip_rel_gap", 0.0)
        solver.setOptionValue("mip_abs_gap", max(1e-6, 0.98 * gap * scale * (0.2 if nodes else 1)))
        solver.setOptionValue("time_limit", max(0.01, self._deadline - time.monotonic()))
        if nodes:
            solver.setOptionValue("mip_max_nodes", nodes)
            solver.setOptionValue("objective_target", self.bound + 0.98 * gap * scale)
        elif not self.effort.exact:
            solver.setOptionValue("mip_max_improving_sols", 1)
        if best is not None:
            solver.setSolution(len(best), np.arange(len(best), dtype=np.int32), best)
        status = highs.run(solver)
        if status in highs.INFEASIBLE:
            return False
        info = solver.getInfo()
        if nodes is None:
            self.bound = max(self.bound, info.mip_dual_bound)
        if not info.primal_solution_status:
            self.timed_out = status == highs.Status.kTimeLimit
            return False
        x = highs.values(solver)
        missed = problem.source is not None and lp.add_keys(problem.source.violated(x))
        self.try_integers(x)
        shrank = self.best is not None and problem.scale(self.best) < 0.98 * scale
        return missed or shrank
