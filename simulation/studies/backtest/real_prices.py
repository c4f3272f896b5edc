"""A real market's prices from a file, and the times of a case's periods, both in UTC."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from market.core.arrays import Array
from market.core.errors import InputError
from market.core.time_axis import HOURS_A_DAY
from scenarios.case.faults import validated
from scenarios.readers import SeriesFile, SeriesReader
from scenarios.readers.series.reader import DAYS_BEGIN
from scenarios.series.calendar import ZONE_STEP_MINUTES
from scenarios.world import World

PricesLike = str | Path | Mapping[str, Any]
"""A file, or the settings of a series from a file, as a case would give them."""
_STEP = pd.Timedelta(minutes=ZONE_STEP_MINUTES)


@dataclass(frozen=True)
class RealPrices:
    """A price for each quarter of an hour from `first`, and NaN where the file has none."""

    file: str
    first: datetime
    values: Array
    period_minutes: int
    """The shortest market period that is no finer than the file."""
    notes: list[str]

    def at(self, times: Any, period_minutes: int) -> Array:
        """The mean over each period that starts at one of `times`; NaN unless it is whole."""
        starts = np.asarray((times - self.first) // _STEP)
        steps = starts[:, None] + np.arange(period_minutes // ZONE_STEP_MINUTES)
        inside = (steps >= 0) & (steps < len(self.values))
        prices = np.where(inside, self.values[np.where(inside, steps, 0)], np.nan)
        return np.asarray(prices.mean(axis=1))

    def by_day(self, world: World, period_minutes: int | None = None) -> Array:
        """By day of the case and period, which is the case's own unless another is given."""
        minutes = period_minutes or world.axis.period_minutes
        times = period_times(world, minutes)
        prices = self.at(times, minutes)
        if np.isnan(prices).all():
            last = self.first + len(self.values) * _STEP
            raise InputError(
                f"{self.file}: has no price for any hour of the run. Its times run from"
                f" {_span(self.first, last)}, and the case's from"
                f" {_span(times.min(), times.max() + pd.Timedelta(minutes=minutes))}"
            )
        return prices.reshape(world.case.days, -1)

    def digest(self) -> str:
        """Tells these prices from others, whatever file they came from."""
        stated = self.first.isoformat().encode() + np.nan_to_num(self.values, nan=np.inf).tobytes()
        return hashlib.sha256(stated).hexdigest()[:16]


def read_prices(
    prices: PricesLike, column: str | None = None, timezone: str | None = None
) -> RealPrices:
    """Rows may be missing, and cells empty. Times that name no zone are in `timezone`, or UTC."""
    settings = dict(prices) if isinstance(prices, Mapping) else {"file": prices}
    settings |= {k: v for k, v in (("column", column), ("timezone", timezone)) if v is not None}
    if isinstance(settings.get("file"), Path):
        settings["file"] = str(settings["file"])
    spec = validated(SeriesFile, {"unit": "power"} | settings, "prices.")
    read = SeriesReader().read(spec, Path(), ZONE_STEP_MINUTES, keep_gaps=True)
    if read.first is None:
        raise InputError(f"{spec.file}: has no dates, so its prices cannot be matched to a case")
    notes = [note for note in read.notes if DAYS_BEGIN not in note]
    if read.first.tzinfo is None:
        notes.append(f"{spec.file}: names no zone, so its times are taken as UTC; see --timezone")
    longest = float(np.max(np.asarray(read.understood["interval_minutes"])))
    if longest > 60:
        notes.append(f"{spec.file}: a price lasts {longest / 60:g} hours, and counts for each")
    minutes = next((minutes for minutes in (15, 30) if longest <= minutes), 60)
    return RealPrices(spec.file, read.first.replace(tzinfo=UTC), read.values, minutes, notes)


def period_times(world: World, period_minutes: int) -> Any:
    """When each period of the run starts, in UTC. A case that names no zone is in UTC."""
    case, calendar = world.case, world.calendar
    if calendar.start is None:
        raise InputError(f"{case.source}: has no dates to match real prices by; set `start`")
    if world.axis.day_h != HOURS_A_DAY:
        raise InputError(f"{case.source}: its days must last 24 hours to match real prices")
    if case.calendar != "local":
        raise InputError(f"{case.source}: set `calendar: local` to match real prices by UTC")
    midnight = datetime.combine(calendar.start, time())
    clock = calendar.local_time
    first = clock.to_utc(midnight) if clock else midnight.replace(tzinfo=UTC)
    days = np.array([world.data_day(day) for day in range(case.days)])
    minutes = 60 * HOURS_A_DAY * days[:, None] + np.arange(0, 60 * HOURS_A_DAY, period_minutes)
    return first + pd.to_timedelta(minutes.ravel(), unit="min")


def _span(first: datetime, last: datetime) -> str:
    return f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC"
