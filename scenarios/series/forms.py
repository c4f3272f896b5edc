"""Hourly series as a case states them, and as a run reads them."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from market.core.arrays import Array
from market.core.time_axis import HOURS_A_DAY
from scenarios.readers.settings import SeriesFile

MOST_HOURS = 168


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
"""One number for every hour, a list for one day that repeats, or a column of a file."""


def scaled(series: Any, factor: float) -> Any:
    """A series as plain data, or a list of them, times a factor."""
    if isinstance(series, dict):
        return series | {"scale": series.get("scale", 1.0) * factor}
    return (
        [scaled(each, factor) for each in series] if isinstance(series, list) else series * factor
    )


@dataclass(frozen=True)
class DailySeries:
    """A series laid on the case's calendar: `values[origin]` is the first hour of day 0."""

    values: Array
    origin: int = 0
    repeats: bool = False

    def hours(self, day: int, count: int) -> Array:
        """`count` hours from the start of a day. Past the data's end, its last day repeats."""
        first = 0 if self.repeats else self.origin + day * HOURS_A_DAY
        found = self.values[first : first + count]
        if len(found) == count:
            return found
        if self.repeats:
            return np.resize(self.values, count)
        return np.concatenate((found, np.resize(self.values[-HOURS_A_DAY:], count - len(found))))

    @property
    def first_day(self) -> float:
        """The first whole day that it has, which is negative if there is history."""
        return -np.inf if self.repeats else -(self.origin // HOURS_A_DAY)

    @property
    def end_day(self) -> float:
        """The first day that it does not have whole."""
        return np.inf if self.repeats else (len(self.values) - self.origin) // HOURS_A_DAY
