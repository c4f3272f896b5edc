"""Rounding the relaxation to a schedule, a few commitments at a time."""

import numpy as np

from market.arrays import Array
from market.solver.relaxation import Relaxation

WHOLE = 1e-5


def dive(lp: Relaxation, x: Array) -> Array | None:
    problem = lp.problem
    plain = np.flatnonzero(problem.integer & ~problem.guided)
    lower, upper = problem.lower.copy(), problem.upper.copy()
    for _ in range(200):
        part = x[plain] - np.floor(x[plain] + WHOLE)
        open_ = part > WHOLE
        if not open_.any():
            break
        top = part.max()
        chosen = plain[open_ & (part >= min(top, 0.9) - 0.05)]
        for columns, up in (
            (chosen, True),
            (plain[[part.argmax()]], True),
            (plain[[part.argmax()]], False),
        ):
            low, high = lower.copy(), upper.copy()
            if up:
                low[columns] = np.ceil(x[columns])
            else:
                high[columns] = np.floor(x[columns])
            lp.set_bounds(low, high)
            if lp.solve():
                break
        else:
            return None
        lower, upper, x = low, high, lp.x
    lp.fix(problem.integer, np.clip(problem.rounding(x), problem.lower, problem.upper))
    return lp.x if lp.solve() else None
