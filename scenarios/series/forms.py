"""Series as a case states them, and as a run reads them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Discriminator, Field, Tag

from market.core.arrays import Array
from market.core.time_axis import HOURS_A_DAY
from scenarios.readers.settings import SeriesFile

MOST_HOURS = 168
DAY_LISTS = (24, 48, 96)
"""With periods shorter than an hour, a list of this many values is a day of 24 hours."""


def _form(value: Any) -> str:
    if isinstance(value, dict | SeriesFile):
        return "<file>"
    return "<list>" if isinstance(value, list | tuple | np.ndarray) else "<number>"


Series = Annotated[
    Annotated[float, Tag("<number>")]
    | Annotated[list[float], Field(min_length=1, max_length=MOST_HOURS), Tag("<list>")]
    | Annotated[SeriesFile, Tag("<file>")],
    Discriminator(_form),
]
"""One number for every period, a list for one day that repeats, or a column of a file."""


class Limited(NamedTuple):
    """A series of a case, and the range that its values must keep."""

    series: Any
    """A `Series`, or a `YearlySeries`."""
    least: float = 0.0
    most: float = float("inf")


def scaled(series: Any, factor: float) -> Any:
    """A series as plain data, or a list of them, times a factor."""
    if isinstance(series, dict):
        return series | {"scale": series.get("scale", 1.0) * factor}
    return (
        [scaled(each, factor) for each in series] if isinstance(series, list) else series * factor
    )


def list_lengths(day_h: int, period_minutes: int) -> tuple[int, ...]:
    """How many values a list may have, to cover a day of this length."""
    if period_minutes == 60:
        return (day_h,)
    return DAY_LISTS if day_h == HOURS_A_DAY else (day_h, day_h * 60 // period_minutes)


def day_h_of_lists(lengths: Sequence[int], period_minutes: int) -> int:
    """The hours of a day that lists of these lengths cover: 24, unless they all say otherwise."""
    for day_h in (HOURS_A_DAY, min(lengths, default=0)):
        if set(lengths) <= set(list_lengths(day_h, period_minutes)):
            return day_h
    # The lists disagree. Choose the day that puts the fewest of them at fault.
    usual = set(lengths) & set(list_lengths(HOURS_A_DAY, period_minutes))
    return HOURS_A_DAY if usual else Counter(lengths).most_common()[0][0]


def list_place(index: int, length: int, day_h: int) -> str:
    """A place in a day's list, as a message names it."""
    return f"{'hour' if length <= day_h else 'period'} {index}"


def resampled(values: ArrayLike, periods: int) -> Array:
    """The same span of time in this many periods: finer values averaged, and coarser held."""
    given = np.atleast_1d(np.asarray(values, dtype=float))
    if given.shape[-1] <= periods:
        return np.repeat(given, periods // given.shape[-1], axis=-1)
    return np.asarray(given.reshape(*given.shape[:-1], periods, -1).mean(axis=-1))


@dataclass(frozen=True)
class DailySeries:
    """A series laid on the case's calendar: `values[origin]` is the first period of day 0."""

    values: Array
    day_periods: int
    origin: int = 0
    repeats: bool = False

    def periods(self, day: int, count: int) -> Array:
        """`count` periods from the start of a day. Past the data's end, its last day repeats."""
        first = 0 if self.repeats else self.origin + day * self.day_periods
        found = self.values[first : first + count]
        if len(found) == count:
            return found
        last_day = self.values[-self.day_periods :]
        return np.concatenate((found, np.resize(last_day, count - len(found))))

    @property
    def first_day(self) -> float:
        """The first whole day that it has, which is negative if there is history."""
        return -np.inf if self.repeats else -(self.origin // self.day_periods)

    @property
    def end_day(self) -> float:
        """The first day that it does not have whole."""
        return np.inf if self.repeats else (len(self.values) - self.origin) // self.day_periods


def is_zero(series: object) -> bool:
    """Whether the case itself shows that it has no value but zero."""
    return not (any(series) if isinstance(series, list) else series)
