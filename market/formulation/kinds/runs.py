"""Every start and end that a process can have in a day."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from market.core.arrays import Array, Ints
from market.offers.processes import Process


@dataclass(frozen=True)
class Runs:
    """A row for each run: its first period, the period after its last, and its lines by period."""

    begin: Ints
    end: Ints
    least: Array
    most: Array

    def chosen(self, lines: Array) -> Array:
        """One for the run that this plan follows, and zero for the others."""
        used = np.flatnonzero(lines)
        return np.asarray((self.begin == used[0]) & (self.end == used[-1] + 1), dtype=float)


@lru_cache(maxsize=256)
def runs_of(process: Process, periods: int) -> Runs:
    spans = [
        (first, first + length)
        for length in range(process.min_periods, min(process.max_periods, periods) + 1)
        for first in range(periods - length + 1)
    ]
    least, most = np.zeros((2, len(spans), periods))
    for row, (first, end) in enumerate(spans):
        least[row, first:end], most[row, first:end] = _lines_range(process, end - first)
    begins, ends = np.array(spans).T
    return Runs(begins, ends, least, most)


def _lines_range(process: Process, length: int) -> tuple[Array, Array]:
    """The fewest and most lines in each period of a run of this length."""
    required = np.full(length, float(not process.interruptible))
    required[[0, -1]] = 1
    unavoidable = process.work - process.max_per_hour * (length - 1)
    spare = process.work - required.sum()
    return np.maximum(required, unavoidable), np.minimum(process.max_per_hour, required + spare)
