"""Mixed-integer rounding cuts from rows that say: what is committed must cover the load.

The relaxation covers a need of 40 MW with a quarter of a 160 MW unit. A cut says that either a
whole unit runs, or 40 MW come from elsewhere.
"""

import numpy as np
from scipy import sparse

from market.core.arrays import Array, Bools
from market.optimisation.solver.linear import Linear

LEAST_FRACTION = 0.002
LEAST_VIOLATION_MW = 0.05


def rounding_cuts(covers: Linear, x: Array, lower: Array, upper: Array, whole: Bools) -> Linear:
    """The strongest cut that `x` violates from each of `covers`, which are at most zero."""
    matrix = covers.matrix
    part = np.where(whole, np.abs(x - np.round(x)), 0)
    # Rounding gains less than the fractions hold, so a row with more slack gives nothing.
    promising = np.flatnonzero(covers(x) + abs(matrix) @ part > LEAST_VIOLATION_MW)
    starts, columns, values, constants = [0], [], [], []
    for row in promising.tolist():
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        used = matrix.indices[span]
        cut = _best_cut(
            -matrix.data[span], covers.constant[row], x[used], lower[used], upper[used], whole[used]
        )
        if cut is not None:
            kept = np.flatnonzero(cut[0])
            columns.append(used[kept])
            values.append(-cut[0][kept])
            constants.append(cut[1])
            starts.append(starts[-1] + len(kept))
    parts = (np.concatenate([[], *values]), np.concatenate([[], *columns]).astype(int), starts)
    return Linear(sparse.csr_array(parts, shape=(len(constants), len(x))), np.array(constants))


def _best_cut(
    supply: Array, need: float, x: Array, lower: Array, upper: Array, whole: Bools
) -> tuple[Array, float] | None:
    """From `supply @ x >= need`, a cut in the same form."""
    fractional = np.flatnonzero(whole & (np.abs(x - np.round(x)) > 1e-6))
    if not len(fractional):
        return None
    # Each column is measured from a bound. Try the nearer one, and the other for each fraction.
    nearer_top = upper - x < x - lower
    from_top = np.tile(nearer_top, (len(fractional) + 1, 1))
    from_top[np.arange(1, len(fractional) + 1), fractional] ^= True
    origin, sign = np.where(from_top, upper, lower), np.where(from_top, -1.0, 1.0)
    if not np.isfinite(origin).all():
        return None
    size, left = supply * sign, need - origin @ supply
    step = np.unique(np.abs(supply[fractional]))[:, None, None]
    ratio, steps = left[:, None] / step, size / step
    share = ratio - np.floor(ratio)
    rounded = step * (share * np.floor(steps) + np.minimum(steps - np.floor(steps), share))
    weights = np.where(whole, rounded, np.maximum(size, 0))
    least = (step * share * np.ceil(ratio))[..., 0]
    violation = least - (weights * (sign * (x - origin))).sum(axis=2)
    violation[np.abs(share[..., 0] - 0.5) > 0.5 - LEAST_FRACTION] = 0
    i, j = np.unravel_index(violation.argmax(), violation.shape)
    if violation[i, j] < LEAST_VIOLATION_MW:
        return None
    coefficients = weights[i, j] * sign[j]
    return coefficients, float(least[i, j] + coefficients @ origin[j])
