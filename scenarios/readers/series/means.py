"""From rows on a timeline to whole periods, with every gap and doubled row accounted for."""

from dataclasses import dataclass
from datetime import tzinfo
from math import gcd

import numpy as np

from market.core.arrays import Array, Bools, Ints
from market.core.errors import InputError
from scenarios.readers.files.cells import RECALCULATE, UNCALCULATED, shown
from scenarios.readers.files.sheets import Sheet
from scenarios.readers.files.stamps import DAY_S, HOUR_S
from scenarios.readers.settings import SeriesFile
from scenarios.readers.times.labels import occurrence
from scenarios.readers.times.timeline import Timeline
from scenarios.readers.times.zones import fixed_zone, moment

MAX_YEARS = 200
MAX_STEPS = 50_000_000
_FAULTS_SHOWN = 5
_MINUTE_S = 60
_FILL = "set `fill` to linear, previous or zero"
_ZONE = "If the file is in local time with clock changes, set `timezone`"


@dataclass
class TimedColumn:
    """One column on its way to a value for each period."""

    sheet: Sheet
    column: int
    values: Array
    """For each row its power or price, or NaN."""
    line: Timeline
    zone: tzinfo | None
    dated: bool
    spec: SeriesFile
    notes: list[str]
    keep_gaps: bool = False
    """Whether gaps that the user does not fill are NaN, and no faults."""
    gaps: int = 0
    gaps_h: float = 0.0
    """How many gaps `average` has filled, and how long they are together."""

    def average(self, offset_s: int, period_s: int) -> tuple[Array, int]:
        """The mean of each whole period of the clock `offset_s` ahead, and the first start."""
        if np.isnan(self.values).all():
            cell = self.sheet.cells.text[0, self.column]
            if cell == UNCALCULATED:
                raise InputError(f"{self.sheet.place(0, self.column)}: {_not_a_number(cell)}")
            raise InputError(
                f"{self.sheet.place(0, self.column)}: {shown(cell)} is not a number, nor is any "
                "cell below it; check `column` and `decimal`"
            )
        rows = self._single_rows(self._existing_rows())
        rows = self._without_empty_ends(rows)
        self._check_spacing(rows, offset_s)
        self._report_gaps(rows)
        return self._means(rows, offset_s, period_s)

    def _off_grid(self, rows: Ints, offset_s: int) -> Bools:
        start, length = self.line.start_s[rows], self.line.length_s[rows]
        return np.asarray((start + offset_s) % np.gcd(length, HOUR_S) != 0)

    def _when(self, seconds: int) -> str:
        if not self.dated:
            return f"hour {seconds / HOUR_S + 1:g}"
        time = moment(seconds)
        if self.zone is not None:
            time = time.replace(tzinfo=fixed_zone(0)).astimezone(self.zone)
        return time.isoformat(" ", "minutes")

    def _existing_rows(self) -> Ints:
        ghosts = np.flatnonzero(~self.line.exists & ~np.isnan(self.values))
        if ghosts.size:
            place = self.sheet.place(ghosts[0])
            if self.zone is None:
                raise InputError(f"{place}: this period lies beyond 24 hours. {_ZONE}")
            if self.spec.fill is None:
                raise InputError(
                    f"{place}: this time does not exist in {self.zone}. If the file's clock never "
                    "changes, set `timezone` to a fixed offset such as UTC+1; `fill` drops the row"
                )
            self.notes.append(
                f"{place}: left out, as its time does not exist in {self.zone} "
                f"({ghosts.size} in all)"
            )
        if np.isnan(self.values[self.line.exists]).all():
            raise InputError(f"{self.sheet.path}: no value has a time that exists in {self.zone}")
        return np.flatnonzero(self.line.exists)

    def _single_rows(self, rows: Ints) -> Ints:
        """In order of time, without empty or identical copies of a row."""
        rows = rows[np.lexsort((np.isnan(self.values[rows]), self.line.start_s[rows]))]
        rank = occurrence(self.line.start_s[rows])
        copies = np.flatnonzero((rank > 0) & ~np.isnan(self.values[rows]))
        again, first = rows[copies], rows[copies - rank[copies]]
        # With no zone, even an identical row may be the hour that the clock repeats.
        clash = (self.values[again] != self.values[first]) | (self.zone is None)
        if clash.any():
            raise InputError(self._doubled(again[clash][0], first[clash][0], int(clash.sum())))
        if copies.size:
            self.notes.append(
                f"{self.sheet.place(again[0])}: left out, as it repeats an earlier row "
                f"({copies.size} in all)"
            )
        return np.asarray(rows[rank == 0])

    def _doubled(self, row: int, first: int, count: int) -> str:
        source, earlier = self.sheet.source[[row, first]]
        same_file = self.sheet.files[source] == self.sheet.files[earlier]
        other = f"row {self.sheet.cells.rows[first]}" if same_file else self.sheet.place(first)
        fault = f"{self.sheet.place(row)}: {self._when(self.line.start_s[row])} is also in {other}"
        if same_file and source != earlier:
            return f"{fault}, in another table; choose one with `header_row`"
        if count > len(self.values) / 4:
            return f"{fault}. If the file holds several series, choose one with `where`"
        if self.zone is None and self.dated:
            return f"{fault}. {_ZONE}; otherwise remove one of the rows"
        return f"{fault}; remove one of the rows" + ", or check `timezone`" * self.dated

    def _without_empty_ends(self, rows: Ints) -> Ints:
        if not self.spec.drop_empty_ends:
            return rows
        filled = np.flatnonzero(~np.isnan(self.values[rows]))
        kept = rows[filled[0] : filled[-1] + 1]
        if len(kept) < len(rows):
            count = len(rows) - len(kept)
            self.notes.append(f"{self.sheet.path}: {count} rows at the ends have no number")
        return kept

    def _check_spacing(self, rows: Ints, offset_s: int) -> None:
        start, length = self.line.start_s[rows], self.line.length_s[rows]
        span = start[-1] + length[-1] - start[0]
        askew = self._off_grid(rows, offset_s)
        weighted = self.line.interval_s is not None or (askew.any() and self.spec.time_marks)
        step = _MINUTE_S if weighted else np.gcd.reduce([*set(length), HOUR_S])
        if span > MAX_YEARS * 366 * DAY_S or span / step > MAX_STEPS:
            raise InputError(
                f"{self.sheet.place(rows[-1])}: the series runs from {self._when(start[0])} to "
                f"{self._when(start[-1])}; the limits are {MAX_YEARS} years and {MAX_STEPS:,} steps"
            )
        if weighted and self.line.interval_s is None:
            self.notes.append(
                f"{self.sheet.path}: its intervals straddle those of the clock, so values are "
                "weighted by time"
            )
        askew &= not weighted
        askew[1:] |= np.diff(start) < length[:-1]
        if askew.any():
            at = int(askew.argmax())
            raise InputError(
                f"{self.sheet.place(rows[at])}: {self._when(start[at])} does not start one of the "
                f"{length[max(at - 1, 0)] / 60:g}-minute intervals of the clock. Correct it, or "
                "set `time_marks`, `interval_minutes` or `timezone`"
            )

    def _report_gaps(self, rows: Ints) -> None:
        start = self.line.start_s[rows]
        end = start + self.line.length_s[rows]
        holes = np.flatnonzero(start[1:] > end[:-1])
        empty = np.flatnonzero(np.isnan(self.values[rows]))
        faults = [
            f"{self.sheet.place(rows[at + 1])}: a gap before this row: nothing from "
            f"{self._when(end[at])} until {self._when(start[at + 1])}"
            for at in holes[:_FAULTS_SHOWN]
        ]
        for row in rows[empty[:_FAULTS_SHOWN]]:
            cell = self.sheet.cells.text[row, self.column]
            fault = _not_a_number(cell)
            when = self._when(self.line.start_s[row])
            faults.append(f"{self.sheet.place(row, self.column)}: {fault} ({when})")
        if not faults:
            return
        lost_s = (start[holes + 1] - end[holes]).sum() + (end - start)[empty].sum()
        lost = f"{lost_s / HOUR_S:g} h in {holes.size + empty.size} place(s)"
        near = [moment(time) for time in (*end[holes[:50]], *start[empty[:50]])]
        zoneless = self.zone is None and self.dated
        spring = any(t.month in (3, 4, 9, 10) and t.weekday() == 6 for t in near)
        hint = f". {_ZONE}" if zoneless and spring else ""
        if self.spec.fill is not None:
            self.gaps, self.gaps_h = holes.size + empty.size, float(lost_s / HOUR_S)
            self.notes.extend(faults)
            self.notes.append(f"{self.sheet.path}: filled {lost} ({self.spec.fill}){hint}")
            return
        if self.keep_gaps:
            self.notes.extend(faults[min(holes.size, _FAULTS_SHOWN) :])
            self.notes.append(f"{self.sheet.path}: has no value for {lost}{hint}")
            return
        if empty.size and (empty[0] == 0 or empty[-1] == len(rows) - 1):
            hint += ". `drop_empty_ends: true` leaves out empty rows at the start and the end"
        raise InputError(*faults, f"{self.sheet.path}: {lost} missing; to fill, {_FILL}{hint}")

    def _means(self, rows: Ints, offset_s: int, period_s: int) -> tuple[Array, int]:
        start, length = self.line.start_s[rows], self.line.length_s[rows]
        if self.line.interval_s is None and not self._off_grid(rows, offset_s).any():
            step = int(np.gcd.reduce([*set(length.tolist()), HOUR_S]))
            first, fine = int(start[0]), _by_step(start, length, self.values[rows], step)
        else:
            step, first = _MINUTE_S, int(start[0]) // _MINUTE_S * _MINUTE_S
            fine = _by_minute(start - first, length, self.values[rows])
        # Gaps are filled at the file's own step, so that the period does not change them.
        if self.spec.fill or not self.keep_gaps:
            fine = _filled(fine, self.spec.fill)
        fine = np.repeat(fine, step // gcd(step, period_s))
        step = gcd(step, period_s)
        a_period = period_s // step
        skip = -(first + offset_s) % period_s // step
        periods = (len(fine) - skip) // a_period
        whole = "whole hour" if period_s == HOUR_S else f"whole period of {period_s // 60} minutes"
        if periods < 1:
            raise InputError(f"{self.sheet.path}: the values do not cover one {whole}")
        for end, count in (("start", skip), ("end", len(fine) - skip - periods * a_period)):
            if count:
                self.notes.append(
                    f"{self.sheet.path}: {count * step / 60:g} minutes at the {end} are left out, "
                    f"as they are not a {whole}"
                )
        means = fine[skip : skip + periods * a_period].reshape(periods, a_period).mean(axis=1)
        return means, first + skip * step


def _not_a_number(cell: str) -> str:
    if cell == UNCALCULATED:
        return f"the formula was never calculated; {RECALCULATE}"
    return f"{shown(cell)} is not a number" if cell else "the cell is empty"


def _by_step(start: Ints, length: Ints, values: Array, step: int) -> Array:
    """The value in each step from the first start, and NaN in gaps."""
    parts = length // step
    slots = np.repeat((start - start[0]) // step - (np.cumsum(parts) - parts), parts)
    fine = np.full((start[-1] + length[-1] - start[0]) // step, np.nan)
    fine[slots + np.arange(len(slots))] = np.repeat(values, parts)
    return fine


def _by_minute(start: Ints, length: Ints, values: Array) -> Array:
    """The mean of each minute from 0, weighted by time, and NaN where no value touches it."""
    end = start + length
    cuts = np.unique(np.concatenate([start, end, np.arange(0, end[-1], _MINUTE_S)]))
    row = np.searchsorted(start, cuts[:-1], side="right") - 1
    seconds = np.diff(cuts) * ((row >= 0) & (cuts[:-1] < end[row]) & ~np.isnan(values[row]))
    minute = cuts[:-1] // _MINUTE_S
    total = np.bincount(minute, seconds * np.nan_to_num(values[row]))
    return np.asarray(total / np.bincount(minute, seconds))


def _filled(values: Array, how: str | None) -> Array:
    """Before the first number and after the last, the nearest one stands in."""
    known = np.flatnonzero(~np.isnan(values))
    if how is None or how == "zero":
        return np.nan_to_num(values)
    everywhere = np.arange(len(values))
    if how == "linear":
        return np.asarray(np.interp(everywhere, known, values[known]))
    return values[known[np.maximum(np.searchsorted(known, everywhere, side="right") - 1, 0)]]
