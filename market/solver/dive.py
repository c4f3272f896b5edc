"""Rounding the relaxation to a schedule, a few commitments at a time."""

import numpy as np

from market.arrays import Array, Ints
from market.solver.relaxation import Relaxation

WHOLE = 1e-5
NEARLY_WHOLE = 0.8
SAME_RUN = 0.03
"""Commitments this close in their fraction are rounded together: mostly one unit's whole run."""
MOST_STEPS = 400


def fractions(x: Array) -> Array:
    part = x - np.floor(x + WHOLE)
    return np.where(part > WHOLE, part, 0)


def dive(lp: Relaxation, cutoff: float, doubt: float, work_limit: float = np.inf) -> Array | None:
    """A schedule below `cutoff`, from the relaxation as it was last solved.

    Rounding up is tried first. Where it costs more than `doubt`, rounding down is tried too.
    """
    columns = lp.problem.branching
    for _ in range(MOST_STEPS):
        part = fractions(lp.x[columns])
        if not part.any():
            return finish(lp, cutoff)
        chosen = columns[part >= max(min(part.max() - SAME_RUN, NEARLY_WHOLE), WHOLE)]
        if lp.work > work_limit or not _step(lp, chosen, columns[[part.argmax()]], cutoff, doubt):
            return None
    return None


def finish(lp: Relaxation, cutoff: float) -> Array | None:
    """Settle the guided columns, once the commitments are whole."""
    problem = lp.problem
    open_ = problem.guided & (lp.lower < lp.upper)
    if not open_.any():
        return lp.x
    lp.fix(problem.settled, problem.whole(problem.rounding(lp.x, open_)))
    return lp.x if lp.solve(cutoff) else None


def _step(lp: Relaxation, chosen: Ints, largest: Ints, cutoff: float, doubt: float) -> bool:
    x, before, lower, upper = lp.x, lp.value, lp.lower, lp.upper

    def attempt(columns: Ints, up: bool, limit: float) -> bool:
        low, high = lower.copy(), upper.copy()
        if up:
            low[columns] = np.ceil(x[columns])
        else:
            high[columns] = np.floor(x[columns])
        lp.set_bounds(low, high)
        return lp.solve(limit)

    if attempt(chosen, True, cutoff):
        rounded_up, up_value = (lp.lower, lp.upper, lp.x), lp.value
        if up_value - before <= doubt or attempt(chosen, False, up_value):
            return True
        # The solver has moved on, but the next step needs only the solution and its bounds.
        lp.set_bounds(*rounded_up[:2])
        lp.x, lp.value = rounded_up[2], up_value
        return True
    if attempt(chosen, False, cutoff):
        return True
    return len(chosen) > 1 and (attempt(largest, True, cutoff) or attempt(largest, False, cutoff))
