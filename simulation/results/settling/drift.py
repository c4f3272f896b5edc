"""Where the start of one daily series ends, and whether the rest still drifts.

Each figure comes from a regression on the day's conditions, so that weather, seasons and fuel
prices do not pass for learning.
"""

from typing import NamedTuple

import numpy as np

from market.core.arrays import Array

TOLERANCE = 0.05
"""A change of less than this share of a series' size does not count."""
DAYS_A_CONDITION = 6
"""A short series is regressed on the first few conditions only."""
MOST_CUTS = 120


class Shift(NamedTuple):
    """A change in a series, with its standard error and that error's degrees of freedom."""

    size: float
    error: float
    freedom: float

    def reach(self, risk: float) -> float:
        """Half the width of the interval that misses the true change with this probability."""
        from scipy.special import stdtrit

        return float(stdtrit(self.freedom, 1 - risk / 2)) * self.error

    def counts(self, risk: float) -> bool:
        return abs(self.size) > max(TOLERANCE, self.reach(risk))


class AdjustedSeries:
    """`values` are shares of the series' size. `conditions` has a row for each day."""

    def __init__(self, values: Array, conditions: Array) -> None:
        self.values, self.days = values, len(values)
        spread = conditions.std(axis=0)
        moving = spread > 1e-9 * (1 + np.abs(conditions).max(axis=0, initial=0))
        scaled = (conditions - conditions.mean(axis=0))[:, moving] / spread[moving]
        usable = scaled[:, : self.days // 2 // DAYS_A_CONDITION]
        self._design = np.column_stack([np.ones(self.days), usable])

    def cut(self, latest: int) -> int:
        """The first day, up to `latest`, from which the mean has the least standard error.

        This is the marginal standard error rule, MSER. A floor under the noise keeps it from
        giving up days for the sake of a change that does not count.
        """
        cuts = np.unique(np.linspace(0, latest, MOST_CUTS).round().astype(int)).tolist()
        errors = []
        for first in cuts:
            left, freedom = _residuals(self._design[first:], self.values[first:])
            errors.append((left @ left / freedom + (TOLERANCE / 2) ** 2) / len(left))
        return int(cuts[int(np.argmin(errors))])

    def step(self, first: int, day: int) -> Shift:
        """How far the days from `day` lie above those from `first` up to it."""
        return self._shift(first, (np.arange(first, self.days) >= day).astype(float))

    def likeliest_step(self, first: int) -> int:
        """The day, in the later half, at which a step explains most of the days from `first`."""
        places = np.unique(np.linspace(self.days // 2 + 3, self.days - 3, MOST_CUTS).astype(int))
        steps = (np.arange(first, self.days)[:, None] >= places).astype(float)
        own = _residuals(self._design[first:], steps)[0]
        explained = (self.values[first:] @ own) ** 2 / np.maximum((own**2).sum(axis=0), 1e-9)
        return int(places[explained.argmax()])

    def trend(self, first: int) -> Shift:
        """How far a straight line rises from `first` to the last day."""
        return self._shift(first, np.linspace(0, 1, self.days - first))

    def start(self, day: int) -> Shift:
        """The step at `day`, against the noise after it, since a start is no part of the noise."""
        left, freedom = _residuals(self._design[day:], self.values[day:])
        error = np.sqrt(left @ left / freedom * (1 / day + 1 / len(left)))
        return Shift(self.step(0, day).size, float(error), freedom)

    def _shift(self, first: int, shape: Array) -> Shift:
        """The coefficient of `shape`, whose error allows for noise that lasts from day to day."""
        design = self._design[first:]
        (own, freedom), (values, _) = (_residuals(design, y) for y in (shape, self.values[first:]))
        if (weight := own @ own) < 1e-9:  # the conditions changed in just that way
            return Shift(0.0, np.inf, 1.0)
        size = own @ values / weight
        left, days = values - size * own, len(own)
        lasting = float(left[1:] @ left[:-1]) / max(float(left @ left), 1e-18)
        # Fitting a level and a change makes the residuals look less alike than the noise is.
        lasting = float(np.clip(lasting + (2 + 4 * lasting) / days, 0, 0.9))
        days_as_one = (1 + lasting) / (1 - lasting)
        variance = left @ left / max(freedom - 1, 1) * days_as_one / weight
        return Shift(float(size), float(np.sqrt(variance)), max((freedom - 1) / days_as_one, 4.0))


def _residuals(design: Array, values: Array) -> tuple[Array, int]:
    """What the design leaves unexplained, and its degrees of freedom."""
    fitted, _, rank, _ = np.linalg.lstsq(design, values, rcond=1e-8)
    return values - design @ fitted, max(len(values) - int(rank), 1)
