"""A series that follows the seasons."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from market.core.arrays import Array, read_only
from market.core.parameters import Parameters
from scenarios.series.forms import DailySeries, Series

DAYS_A_YEAR = 365.25
MID_JANUARY = 14
"""Days after New Year."""


class Seasonal(Parameters):
    """A value that moves smoothly through the year, and is the same in every year."""

    seasonal: list[float] = Field(min_length=2, max_length=12)
    """Values evenly spaced from mid-January on: two for January and July, twelve for months."""

    def faults(self, where: str, least: float, most: float) -> list[str]:
        beyond = [value for value in self.seasonal if not least <= value <= most]
        return [f"{where}.seasonal: {value:g} is outside {least:g} to {most:g}" for value in beyond]


YearlySeries = Annotated[
    Annotated[Series, Tag("<series>")] | Annotated[Seasonal, Tag("<seasonal>")],
    Discriminator(lambda value: "<seasonal>" if _is_seasonal(value) else "<series>"),
]
"""Any series, or one that follows the seasons."""


def _is_seasonal(value: Any) -> bool:
    return isinstance(value, Seasonal) or (isinstance(value, dict) and "seasonal" in value)


def through_the_year(values: Array, start: date | None, days: Array) -> Array:
    """The value on each of these days after `start`, which is New Year if there is no date."""
    since_new_year = start.timetuple().tm_yday - 1 if start else 0
    place = (days + since_new_year - MID_JANUARY) / DAYS_A_YEAR % 1 * len(values)
    before = place.astype(int)
    # Half a cosine between neighbours never overshoots, and makes two values a sine wave.
    weight = (1 - np.cos(np.pi * (place - before))) / 2
    first, second = values.take(before, mode="wrap"), values.take(before + 1, mode="wrap")
    return np.asarray(first + weight * (second - first))


@dataclass(frozen=True)
class SeasonalSeries(DailySeries):
    """`values` are those of a `Seasonal`. It has no first or last day."""

    repeats: bool = True
    start: date | None = None

    def periods(self, day: int, count: int) -> Array:
        return _periods(self.values.tobytes(), self.start, day, count, self.day_periods)


@lru_cache(maxsize=256)
def _periods(values: bytes, start: date | None, day: int, count: int, day_periods: int) -> Array:
    """Every unit of a technology asks for the same."""
    days = day + np.arange(count, dtype=float) // day_periods
    return read_only(through_the_year(np.frombuffer(values), start, days))
