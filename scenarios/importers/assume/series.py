"""ASSUME's files of series, averaged to the market's periods on one steady clock."""

from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pandas as pd

from market.core.arrays import Array, Ints
from market.core.errors import InputError
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.national import DAY, midnight_after, midnight_before, steady_clock
from scenarios.importers.common.rows import Row, read_rows, tell_reading
from scenarios.readers import SeriesReader
from scenarios.readers.files.cells import shown, words
from scenarios.readers.files.formats import read_cells
from scenarios.readers.files.stamps import DAY_S
from scenarios.readers.series.reader import StampedRows
from scenarios.readers.times.labels import occurrence
from scenarios.readers.times.zones import find_zone, moment, to_utc

FEW_ROWS_BYTES = 100_000


class SeriesTable:
    """A column for each unit or fuel. A value lasts until the next; a lone row holds for ever."""

    def __init__(self, path: Path | None, draft: Draft, zone: str | None) -> None:
        self.path, self._draft, self._asked = path, draft, set[str]()
        self._lone: Row | None = None
        self._rows: StampedRows | None = None
        self.names: list[str] = []
        if path is None:
            return
        if path.stat().st_size < FEW_ROWS_BYTES and len(read_cells(path).rows) <= 2:
            self._lone = next(iter(read_rows(path, draft)), None)
            self.names = list(self._lone.values)[1:] if self._lone else []
            return
        self._rows = rows = SeriesReader().stamped_rows(path)
        tell_reading(draft, path, rows.notes)
        self.names, self._offset_s = list(rows.columns), _offsets_s(rows, zone)

    def own_clock(self, zone: str | None) -> timezone | None:
        """The clock that the file's first row is on. None if it has no times."""
        if self._rows is None:
            return None
        first, last = self._rows.clock_s.min(), self._rows.clock_s.max()
        if self._offset_s is not None:
            return timezone(timedelta(seconds=int(self._offset_s[self._rows.clock_s.argmin()])))
        return steady_clock(self._draft, zone, moment(first), moment(last))

    def set_clock(self, clock: timezone) -> None:
        """Place the rows in time. It comes before `days` and `values`."""
        if (rows := self._rows) is None:
            return
        start_s = rows.clock_s
        if self._offset_s is not None:
            start_s = start_s - self._offset_s + int(clock.utcoffset(None).total_seconds())
        if (again := occurrence(start_s) > 0).any():
            row = int(again.argmax())
            raise InputError(
                f"{rows.sheet.place(row)}: {moment(rows.clock_s[row])} is also in an earlier row;"
                " remove one, or give --timezone if the clock changes there"
            )
        self._order = np.argsort(start_s)
        self._start_s: Ints = start_s[self._order]
        self._step_s = int(np.median(np.diff(self._start_s)))

    def days(self) -> tuple[datetime, datetime] | None:
        """The midnights around the days in which it has values. None if it holds for ever."""
        if self._rows is None:
            return None
        # Files often end with the midnight that closes their last day.
        closing = self._step_s < DAY_S and self._start_s[-1] % DAY_S == 0
        end = moment(self._start_s[-1] + (0 if closing else self._step_s))
        return midnight_before(moment(self._start_s[0])), midnight_after(end)

    def find(self, name: str) -> str | None:
        """The column of that name, whatever its case and spacing if there is only one such."""
        alike = [own for own in self.names if words(own) == words(name)]
        found = name if name in self.names else alike[0] if len(alike) == 1 else None
        self._asked |= {found} if found else set()
        return found

    def unused(self) -> list[str]:
        return [name for name in self.names if name not in self._asked]

    def values(self, name: str, first: datetime, days: int, minutes: int) -> Array | None:
        """The mean of each period, or None if there is no such column or it is empty."""
        if (column := self.find(name)) is None:
            return None
        if self._lone is not None:
            constant = self._lone.number(column) if self._lone.has(column) else None
            return None if constant is None else np.full(days * 1440 // minutes, constant)
        if (numbers := self._numbers(column)) is None:
            return None
        first_s = int((first - moment(0)).total_seconds())
        edges_s = np.arange(first_s, first_s + days * DAY_S + 1, 60 * minutes)
        return self._filled(column, self._means(numbers, edges_s), 1440 // minutes)

    def _numbers(self, column: str) -> Array | None:
        assert self._rows is not None and self.path is not None
        notes: list[str] = []
        numbers, sheet = self._rows.numbers(column, notes), self._rows.sheet
        tell_reading(self._draft, self.path, notes)
        place = self._rows.columns[column]
        for row in np.flatnonzero(np.isnan(numbers)).tolist():
            if words(cell := sheet.cells.text[row, place]) not in ("", "nan", "n a", "na", "none"):
                raise InputError(f"{sheet.place(row, place)}: {shown(cell)} is not a number")
        if np.isnan(numbers).all():
            return None
        if np.isnan(numbers).any():
            self._draft.left_out(f"empty cells of {self.path.name}", column)
        return numbers[self._order]

    def _means(self, numbers: Array, edges_s: Ints) -> Array:
        """Weighted by time, and NaN for a period in which no row has a number."""
        start_s, step_s = self._start_s, self._step_s
        end_s = np.append(start_s[1:], start_s[-1] + step_s)
        if step_s < DAY_S:  # daily and monthly prices last until the next, over weekends too
            end_s = np.minimum(end_s, start_s + max(step_s, 3600))
        cuts_s = np.unique(np.concatenate([edges_s, start_s, end_s]).clip(edges_s[0], edges_s[-1]))
        row = np.searchsorted(start_s, cuts_s[:-1], side="right") - 1
        known = (row >= 0) & (cuts_s[:-1] < end_s[row]) & ~np.isnan(numbers[row])
        period, seconds = np.searchsorted(edges_s, cuts_s[:-1], side="right") - 1, np.diff(cuts_s)
        total = np.bincount(period, np.where(known, seconds * numbers[row], 0))
        with np.errstate(invalid="ignore"):
            # Rounding keeps a constant constant, which the sums of its parts do not.
            return np.asarray((total / np.bincount(period, seconds * known)).round(10))

    def _filled(self, column: str, means: Array, day_periods: int) -> Array:
        """A gap takes the same time of the nearest day, so that the sun still rises in it."""
        assert self.path is not None
        if not (missing := np.isnan(means)).any():
            return means
        if missing.all():
            raise InputError(f"{self.path}: {shown(column)} has no value for any day of the run")
        self._draft.approximated(
            f"{missing.sum() * 24 / day_periods:g} hours that {self.path.name} lacks, by the same"
            " time of the day before, or else after",
            column,
        )
        by_day = pd.DataFrame(means.reshape(-1, day_periods)).ffill().bfill()
        return np.asarray(pd.Series(by_day.to_numpy().ravel()).ffill().bfill())


def _offsets_s(rows: StampedRows, zone_name: str | None) -> Ints | None:
    """How far each row is ahead of UTC, if it says so or if its times follow a changing clock."""
    if rows.offset_s is not None:
        if np.isnan(rows.offset_s).any():
            row = int(np.isnan(rows.offset_s).argmax())
            raise InputError(f"{rows.sheet.place(row)}: this time names no zone, and others do")
        return rows.offset_s.astype(np.int64)
    if zone_name is None:
        return None
    again = occurrence(rows.clock_s) > 0
    utc_s, exists, twice = to_utc(rows.clock_s, find_zone(zone_name, "--timezone"), again)
    steps = [len(np.unique(np.diff(np.sort(times)))) for times in (utc_s, rows.clock_s)]
    follows = exists.all() and ((again.any() and twice[again].all()) or steps[0] < steps[1])
    return rows.clock_s - utc_s if follows else None


class Horizon:
    """The days for which series are written, which may be more than the run asks for."""

    def __init__(self, first: datetime, end: datetime, minutes: int) -> None:
        self.first, self.days, self.minutes = first, (end - first) // DAY, minutes

    def of(self, table: SeriesTable, name: str) -> Array | None:
        return table.values(name, self.first, self.days, self.minutes)

    def constant(self, value: float) -> Array:
        return np.full(self.days * 1440 // self.minutes, value)
