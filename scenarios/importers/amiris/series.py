"""AMIRIS's times, and its attributes that are a number or a sparse series."""

import re
from calendar import isleap
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from market.core.arrays import Array, Ints
from market.core.errors import InputError
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.national import DAY
from scenarios.importers.common.rows import Row, locate, tell_reading
from scenarios.readers import SeriesReader
from scenarios.readers.files.cells import shown
from scenarios.readers.files.numbers import is_number
from scenarios.readers.files.stamps import DAY_S
from scenarios.readers.files.text import read_text
from scenarios.readers.times.zones import moment

YEAR_S = 365 * DAY_S
"""AMIRIS's years all have this length, so a leap year has no 31 December."""
_STEPS_AND_VALUE = re.compile(r"^(-?\d+);([-+.\deE]+)", re.MULTILINE)


def time_of(row: Row, key: str) -> datetime:
    """A time as 2019-01-31_18:00:00, or as AMIRIS's seconds since 2000."""
    try:
        if isinstance(value := row.raw(key), int):
            return _from_steps(value)
        return datetime.fromisoformat(str(value).replace("_", " ")).replace(tzinfo=None)
    except (ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise row.fault(key, f"{shown(value)} is no time like 2019-01-31_18:00:00") from None


def _from_steps(steps: int) -> datetime:
    years, seconds = divmod(steps, YEAR_S)
    return datetime(2000 + years, 1, 1) + timedelta(seconds=seconds)


def is_skipped_day(time: datetime) -> bool:
    return isleap(time.year) and (time.month, time.day) == (12, 31)


class Hours:
    """The hours of the run, at the start of which AMIRIS reads its series."""

    def __init__(self, draft: Draft, folder: Path, first: datetime, days: int) -> None:
        self._draft, self._folder = draft, folder
        self.times = pd.date_range(first, periods=24 * days, freq="h")
        skipped = np.repeat([is_skipped_day(first + day * DAY) for day in range(days)], 24)
        if skipped.any():
            draft.assumed("31 December of a leap year, which AMIRIS skips, repeats the day before")
        self._seconds = self.times.as_unit("s").astype(np.int64).to_numpy() - DAY_S * skipped
        self._points: dict[Path, tuple[Ints, Array]] = {}

    def series(self, row: Row, key: str, default: float | None = None, held: bool = False) -> Array:
        """Straight lines between a file's points, or else each `held` until the next."""
        value = row.raw(key) if row.has(key) or default is None else default
        if not isinstance(value, str) or is_number(value):
            return np.full(len(self.times), row.as_number(key, value))
        path = Path(value) if Path(value).is_absolute() else locate(self._folder, value)
        if path is None or not path.is_file():
            raise row.fault(key, f"there is no file {shown(value)}")
        if path not in self._points:
            self._points[path] = self._read(path, held)
        seconds, values = self._points[path]
        if held:
            latest = np.searchsorted(seconds, self._seconds, side="right") - 1
            return np.asarray(values[latest.clip(0)])
        return np.asarray(np.interp(self._seconds, seconds, values))

    def by_year(self, values: Array) -> Array:
        """Each year's first value throughout it, as builders renew their plants once a year."""
        years = self.times.year.to_numpy()
        return np.asarray(values[np.searchsorted(years, years)])

    def mean(self, row: Row, key: str, default: float | None = None) -> float:
        """For what a case holds as one number."""
        if np.ptp(values := self.series(row, key, default)) > 0:
            self._draft.approximated("attributes that vary in time, by their mean", key)
            return float(values.mean())
        return float(values[0])

    def _read(self, path: Path, held: bool) -> tuple[Ints, Array]:
        seconds, values = self._counted_points(path) or self._dated_points(path)
        order = np.argsort(seconds, kind="stable")
        seconds, values = seconds[order], values[order]
        # A monthly series rightly ends a month early, and a lone point is a constant.
        reach_s = max(np.diff(seconds).max(initial=0), DAY_S)
        short_s = max(seconds[0] - self._seconds[0], self._seconds[-1] - seconds[-1])
        if np.ptp(values) and short_s > reach_s:
            self._draft.assumed("before and after a series, its nearest value holds", path.name)
        last = int(np.searchsorted(seconds, self._seconds[-1]))
        padded = 0 < last < len(values) and values[:last].all() and not values[last:].any()
        if padded and not held and seconds[last] - seconds[last - 1] > DAY_S:
            self._draft.note(
                "Kept: series that end with zeros after the run, and so fall towards zero in its"
                " last days, as they do in AMIRIS",
                path.name,
            )
        return seconds, values

    def _counted_points(self, path: Path) -> tuple[Ints, Array] | None:
        """Of a file whose times are AMIRIS's seconds."""
        lines = [line for line in read_text(path).splitlines() if line.strip()[:1] not in "#"]
        if not lines or not all(points := [_STEPS_AND_VALUE.match(line) for line in lines]):
            return None
        rows = [Row(f"{path}", {"time": int(p[1]), "value": p[2]}) for p in points if p]
        seconds = [(time_of(row, "time") - moment(0)).total_seconds() for row in rows]
        return np.array(seconds, np.int64), np.array([row.number("value") for row in rows])

    def _dated_points(self, path: Path) -> tuple[Ints, Array]:
        rows = SeriesReader().stamped_rows(path)
        if not rows.columns:
            raise InputError(f"{path}: each row must be a time and a value, with ; between them")
        name, notes = next(iter(rows.columns)), list(rows.notes)
        values, column = rows.numbers(name, notes), rows.columns[name]
        tell_reading(self._draft, path, notes)
        if np.isnan(values).any():
            row = int(np.isnan(values).argmax())
            cell = shown(rows.sheet.cells.text[row, column])
            raise InputError(f"{rows.sheet.place(row, column)}: {cell} is not a number")
        if rows.offset_s is not None:
            self._draft.left_out("the zones that times name, as AMIRIS knows none", path.name)
        return rows.clock_s, values
