"""Intervals for a mean over seeds."""

from typing import Any, NamedTuple

import numpy as np

CONFIDENCE = 0.95
ONE_SEED = "there are no intervals: one seed cannot show how much results vary; use more seeds"
SAME_SEEDS = "every seed gave the same result, so the intervals have no width: nothing is random"


class Interval(NamedTuple):
    """`low` and `high` are NaN with fewer than two values."""

    mean: float
    low: float
    high: float

    @property
    def excludes_zero(self) -> bool:
        return self.low > 0 or self.high < 0


def interval(values: Any, comparisons: int = 1) -> Interval:
    """Student's interval, widened by Bonferroni's rule so that `comparisons` of them hold together.

    Values that are NaN, as from a seed on which one of a pair failed, are left out.
    """
    from scipy.special import stdtrit

    kept = np.asarray(values, dtype=float)
    kept = kept[~np.isnan(kept)]
    if len(kept) < 2:
        return Interval(float(kept[0]) if len(kept) else np.nan, np.nan, np.nan)
    if (kept == kept[0]).all():
        return Interval(*[float(kept[0])] * 3)
    quantile = stdtrit(len(kept) - 1, 1 - (1 - CONFIDENCE) / (2 * max(1, comparisons)))
    mean, half = float(kept.mean()), float(quantile * kept.std(ddof=1) / np.sqrt(len(kept)))
    return Interval(mean, mean - half, mean + half)
