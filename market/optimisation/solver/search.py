"""The search for a schedule: tighten the relaxation, round it, branch a little, and call the MILP
solver only if that is not enough.

Every step stops on a count, never on the clock, unless the user sets a time limit.
"""

import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market.core.arrays import Array
from market.core.errors import RunError
from market.optimisation.solver.dive import WHOLE, dive, fractions
from market.optimisation.solver.followers import Followers
from market.optimisation.solver.milp import solve_milp
from market.optimisation.solver.problem import Problem
from market.optimisation.solver.relaxation import Relaxation
from market.optimisation.solver.tree import Tree

CUT_ROUNDS = 4
FAST_WORK = 2.5e7
"""What fast effort spends on branching; about a third of a second."""
EXACT_WORK = 3e8
"""What exact effort spends on branching before it turns to the MILP solver."""
SMALL_ROWS = 5000
"""Below this size, followers are cheap enough to leave in the relaxation."""
NEARBY_NODES = 200
HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
NO_TIME = "market.time_limit_s ran out before any schedule was found"


@dataclass(frozen=True)
class Effort:
    gap: float
    exact: bool
    deadline: float = np.inf
    """On the clock of `time.monotonic`."""
    solver_alone: bool = False
    """Leave the whole search to the MILP solver."""


class Search:
    """Finds `best`, and proves that nothing is below `bound`."""

    def __init__(self, problem: Problem, effort: Effort) -> None:
        self.problem, self.effort = problem, effort
        self.lp = Relaxation(problem)
        self.best: Array | None = None
        self.bound = -np.inf
        self.timed_out = self._hold = False

    def run(self, start: Array | None = None) -> None:
        """Afterwards `best` is None only if there provably is no schedule."""
        problem, lp = self.problem, self.lp
        # With flexible demand held still the periods stay apart, so most steps are cheap ones.
        plan = problem.rounding(np.zeros(len(problem.cost)), problem.guided)
        lp.fix(problem.guided | problem.idle_first, np.where(problem.guided, plan, problem.lower))
        self._hold = bool(lp.solve() and problem.followers.any() and lp.active.sum() > SMALL_ROWS)
        self.improve(plan, start)
        if self.best is None and self.timed_out:
            raise RunError(NO_TIME)

    def improve(self, plan: Array, start: Array | None = None) -> None:
        """Search on from the warm relaxation. Followers that are held begin as in `plan`."""
        problem, lp, exact = self.problem, self.lp, self.effort.exact
        if self.best is not None and self.done():
            return
        if self.effort.solver_alone:
            lp.set_bounds(problem.lower, problem.upper)
            if lp.solve():
                lp.mark_root()
                self.bound = max(self.bound, lp.value)
                self._call_the_solver(lp.x)
            return
        if self._hold:
            self._search_with_followers_held(plan, start)
        if not self._hold or self.best is None or (exact and not self.done()):
            lp.set_bounds(problem.lower, problem.upper)
            if not self._tighten():
                return
            self.bound, relaxed, tree = max(self.bound, lp.value), lp.x, Tree(lp, self.keep)
            self._round(start)
            self._branch(tree, EXACT_WORK if exact else FAST_WORK)
            if self.best is None or exact:
                self._call_the_solver(relaxed)

    def done(self) -> bool:
        if self.best is not None and self.problem.gap(self.best, self.bound) <= self.effort.gap:
            return True
        self.timed_out = self.late()
        return self.timed_out

    def keep(self, x: Array | None) -> None:
        """Of equally cheap schedules it keeps the one whose turn it is."""
        cost = self.problem.cost + self.problem.tie_break
        if x is not None and (self.best is None or cost @ x < cost @ self.best):
            self.best = x

    def try_schedule(self, x: Array) -> None:
        self.lp.add_deferred()
        self.lp.fix(self.problem.integer, self.problem.whole(x))
        if self.lp.solve():
            self.keep(self.lp.x)

    def _tighten(self) -> bool:
        """Solve, and add cuts while they pay. False if there is no solution."""
        lp = self.lp
        if not lp.solve():
            return False
        lp.mark_root()
        for _ in range(CUT_ROUNDS):
            before = lp.value
            if not lp.add_cuts():
                break
            if not lp.solve():
                return False
            if lp.value - before < 0.1 * self.effort.gap * self.problem.scale(lp.x):
                break
        # With no commitment left to round, the sums would save nothing and only weaken the bound.
        whole = not fractions(lp.x[self.problem.branching]).any()
        return not (whole and lp.add_deferred()) or lp.solve()

    def _search_with_followers_held(self, plan: Array, start: Array | None) -> None:
        problem, lp, followers = self.problem, self.lp, self._followers
        lp.fix(problem.followers, problem.whole(plan))
        if not self._tighten():
            return
        if self.best is None:  # the plan is a blind one so far
            self.bound, answer = followers.respond(followers.signal())
            lp.root = lp.root and (answer, lp.root[1])
            lp.fix(problem.followers, problem.rounding(answer, problem.followers))
            if not self._tighten():
                return
        signal = followers.signal()
        self._round(start)
        if not self.done():
            self.bound = max(self.bound, followers.respond(signal)[0])

    @cached_property
    def _followers(self) -> Followers:
        return Followers(self.lp)

    def _tolerance(self) -> float:
        """A loss from rounding that is worth a second look."""
        return max(0.5 * self.effort.gap, 1e-5) * self.problem.scale(self.lp.x)

    def _round(self, start: Array | None) -> None:
        self.keep(dive(self.lp, np.inf, self._tolerance()))
        if start is not None and not self.done():
            self.try_schedule(start)

    def _branch(self, tree: Tree, work: float) -> None:
        limit, tolerance = self.lp.work + work, self._tolerance()
        while not self.done() and self.lp.work < limit:
            cutoff = np.inf if self.best is None else self.problem.value(self.best)
            grew = tree.grow(cutoff, tolerance, limit)
            self.bound = max(self.bound, min(tree.bound, cutoff))
            if not grew or (tree.stalled and self.best is not None and self.effort.exact):
                break

    def _call_the_solver(self, relaxed: Array) -> None:
        problem, gap = self.problem, self.effort.gap
        if self.best is not None and not self.done():
            best = problem.whole(self.best)
            agreed = problem.integer & (np.abs(best - relaxed) < WHOLE)
            found = solve_milp(
                self.lp,
                np.where(agreed, best, problem.lower),
                np.where(agreed, best, problem.upper),
                best,
                mip_max_nodes=NEARBY_NODES,
                mip_abs_gap=0.2 * gap * problem.scale(best),
                objective_target=self.bound + 0.98 * gap * problem.scale(best),
                time_limit=self.seconds_left(),
            )
            if found.x is not None:
                self.try_schedule(found.x)
        while not self.done() and (self.best is None or self.effort.exact):
            if not self._solve_whole(relaxed):
                return

    def _solve_whole(self, relaxed: Array) -> bool:
        """True if it is worth repeating: it lacked a line, or its gap was too wide for the cost."""
        problem, lp = self.problem, self.lp
        scale = problem.scale(relaxed if self.best is None else self.best)
        options = {"mip_abs_gap": max(1e-6, 0.98 * self.effort.gap * scale)}
        options |= {"time_limit": self.seconds_left()}
        options |= {} if self.effort.exact else {"mip_max_improving_sols": 1}
        if self.best is not None and len(problem.equality) < 2 * SMALL_ROWS:
            # On a small problem its sub-MIPs take most of its time, only to find the same.
            options |= {f"mip_heuristic_run_{name}": False for name in HEURISTICS}
        found = solve_milp(lp, problem.lower, problem.upper, self.best, **options)
        if np.isfinite(found.bound):
            self.bound = max(self.bound, found.bound)
        if found.x is None:
            self.timed_out = found.bound < np.inf and self.seconds_left() < 0.05
            return False
        lacked = problem.source is not None and lp.add_keys(problem.source.violated(found.x))
        self.try_schedule(found.x)
        self.done()
        return lacked or (self.best is not None and problem.scale(self.best) < 0.98 * scale)

    def late(self) -> bool:
        return time.monotonic() > self.effort.deadline

    def seconds_left(self) -> float:
        return max(0.01, self.effort.deadline - time.monotonic())
