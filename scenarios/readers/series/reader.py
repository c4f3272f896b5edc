"""A column of a file as a series with a value for each period."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from market.core.arrays import Array, Ints
from market.core.errors import InputError
from scenarios.readers.files.cells import shown
from scenarios.readers.files.numbers import column_numbers
from scenarios.readers.files.sheets import Sheet, named_encoding, read_sheets
from scenarios.readers.files.stamps import DAY_S, HOUR_S
from scenarios.readers.series.columns import (
    choose_sheet,
    find_column,
    names_a_period,
    names_energy,
    only_column,
    select_rows,
)
from scenarios.readers.series.means import TimedColumn
from scenarios.readers.settings import SeriesFile
from scenarios.readers.times.labels import Labels, read_labels, whole_days
from scenarios.readers.times.layouts import hours_across, unfolded, with_dates
from scenarios.readers.times.time_columns import (
    TimeColumns,
    find_time_columns,
    stated_zone,
)
from scenarios.readers.times.timeline import Timeline, place_periods, place_times, place_undated
from scenarios.readers.times.zones import (
    LocalTime,
    find_zone,
    fixed_zone,
    moment,
    offset_changes,
    standard_offset_s,
)

DAYS_BEGIN = "its days begin at midnight"
_STANDARD_TIME = re.compile(
    r"(?<![A-Za-z])(?:AE|[ECMP])ST(?![A-Za-z/])|(?i:standard time)|^SETTLEMENTDATE"
)


@dataclass(frozen=True)
class TimeSeries:
    """A value for each period, with no gaps unless the reader was told to keep them."""

    values: Array
    """The mean of each period, times `scale`."""
    first: datetime | None
    """The start of the first period: in UTC when the zone is known, naive when it is not, and None
    for a file with no dates."""
    first_local: datetime | None
    """The same moment, naive, in the zone's standard time."""
    local_time: LocalTime | None
    """The clock by which its days begin, when the zone is known."""
    files: tuple[Path, ...]
    """The files that were read."""
    understood: dict[str, object]
    """Plain facts about how the file was read."""
    notes: list[str]
    """What the user must be told: assumptions, filled gaps and rows that were left out."""

    def figures(self, period_minutes: int, scale: float = 1.0) -> dict[str, Any]:
        """Its span and its size, by which a user can tell that it was read rightly."""
        values, first = self.values * scale, self.first
        hours = len(values) * period_minutes / 60
        last = first and first + timedelta(minutes=period_minutes) * (len(values) - 1)
        return {
            "hours": hours if hours % 1 else int(hours),
            "periods": len(values),
            "first": first and first.isoformat(),
            "last": last and last.isoformat(),
            "mean": float(values.mean()),
            "min": float(values.min()),
            "max": float(values.max()),
            "files": len(self.files),
        }


@dataclass(frozen=True)
class StampedRows:
    """A file's rows as they stand, for formats that have their own rules for the time between."""

    sheet: Sheet
    clock_s: Ints
    """Each row's time as written, in seconds since 1970."""
    offset_s: Array | None
    """How far each is ahead of UTC, if the file says."""
    columns: dict[str, int]
    """The place in `sheet` of each column that is not a time."""
    notes: list[str]

    def numbers(self, name: str, notes: list[str]) -> Array:
        """NaN for a cell that holds none."""
        column = self.columns[name]
        place = partial(self.sheet.place, column=column)
        try:
            return column_numbers(self.sheet.cells, column, None, place, notes)[0]
        except InputError as error:  # it asks for a setting that only a case has
            cause = str(error).partition(": it is")[0]
            raise InputError(f"{cause}; save the file with no marks between thousands") from None


@dataclass(frozen=True)
class _Timed:
    """A sheet and its times, which all its columns share."""

    sheet: Sheet
    columns: TimeColumns
    labels: Labels
    notes: list[str]


class SeriesReader:
    """Reads series, and parses each file once however many of its columns are taken."""

    def __init__(self) -> None:
        self._sheets: dict[tuple[object, ...], list[Sheet]] = {}
        self._timed: dict[tuple[object, ...], _Timed] = {}

    def read(
        self, spec: SeriesFile, folder: Path, period_minutes: int = 60, keep_gaps: bool = False
    ) -> TimeSeries:
        """The series that `spec` names, with `spec.file` relative to `folder`.

        With `keep_gaps` and no `fill`, a period that the file does not cover whole is NaN.
        """
        timed = self._parse(_locate(spec.file, Path(folder)), spec)
        sheet, columns = timed.sheet, timed.columns
        notes = [*sheet.notes, *timed.notes]
        column = _value_column(timed, spec, notes)
        values, decimal = column_numbers(
            sheet.cells, column, spec.decimal, lambda row: sheet.place(row, column), notes
        )
        clock, market = _zones(timed, spec, notes)
        line = _timeline(timed, values, clock, market, spec, notes)
        unit = _unit(sheet, column, line, spec, notes)
        with np.errstate(over="ignore", invalid="ignore"):
            if unit == "energy":
                values = values * (HOUR_S / line.length_s)
            offset = standard_offset_s(market, int(line.start_s.min())) if market else 0
            rows = TimedColumn(
                sheet, column, values, line, clock or market, columns.dated, spec, notes, keep_gaps
            )
            means, start = rows.average(offset, 60 * period_minutes)
            means = means * spec.scale
        if np.isinf(means).any() or (np.isnan(means).any() and not keep_gaps):
            raise InputError(f"{sheet.path}: the values times `scale` are too large for a number")
        if not columns.dated and start:
            notes.append(f"{sheet.path}: the first value is for hour {start // HOUR_S + 1}")
        minutes = line.intervals_minutes
        offsets = timed.labels.offset_s
        understood = sheet.cells.facts | {
            "column": sheet.names[column],
            "decimal": decimal,
            "time_columns": [sheet.names[i] or f"#{i + 1}" for i in columns.used.values()],
            "time_marks": line.marks,
            "time_marks_from": _marks_origin(timed.labels, line, spec),
            "interval_minutes": minutes[0] if len(minutes) == 1 else minutes,
            "times_in": "their own offsets" if offsets is not None else clock and str(clock),
            "timezone": str(market) if market else None,
            "unit": unit,
            "rows": len(values),
            "gaps_filled": rows.gaps,
            "hours_filled": rows.gaps_h,
        }
        first = moment(start).replace(tzinfo=UTC if market else None) if columns.dated else None
        local = moment(start + offset) if columns.dated else None
        local_time = LocalTime(market) if market else None
        if market and offsets is not None and spec.timezone is None:
            stated = ~np.isnan(offsets)
            local_time = LocalTime(market, offset_changes(line.start_s[stated], offsets[stated]))
        files = tuple(dict.fromkeys(sheet.files))
        return TimeSeries(means, first, local, local_time, files, understood, notes)

    def stamped_rows(self, path: Path) -> StampedRows:
        """Of a file that has a date and a time of day, or a date alone, in each row."""
        timed = self._parse(path, SeriesFile(file=path.name))
        sheet, labels, times = timed.sheet, timed.labels, timed.columns
        if not times.dated or labels.period is not None:
            raise InputError(f"{path}: each row must begin with a time such as 2019-01-31 18:00")
        clock_s = labels.day * DAY_S + (0 if labels.seconds is None else labels.seconds)
        offset_s = labels.offset_s
        if offset_s is None and (zone := stated_zone(sheet, list(times.used.values()))):
            offset_s = np.full(len(clock_s), standard_offset_s(zone, 0), float)
        others = [i for i in range(len(sheet.names)) if i not in times.indexes]
        columns = {sheet.names[i] or f"#{i + 1}": i for i in others}
        notes = [*sheet.notes, *timed.notes]
        return StampedRows(sheet, clock_s.astype(np.int64), offset_s, columns, notes)

    def _parse(self, path: Path, spec: SeriesFile) -> _Timed:
        encoding = named_encoding(path, spec)
        file_key = (path.resolve(), spec.sheet, encoding, spec.separator, spec.header_row)
        if file_key not in self._sheets:
            self._sheets[file_key] = read_sheets(
                path, spec.model_copy(update={"encoding": encoding})
            )
        sheet = choose_sheet(self._sheets[file_key], spec)
        by_header = names_a_period(sheet, spec.column)
        key = (*file_key, *sheet.names, by_header, spec.timezone is None, spec.day_first)
        key += (repr(spec.where), repr(spec.time_column))
        if key not in self._timed:
            self._timed[key] = _find_times(sheet, spec, by_header)
        return self._timed[key]


def _locate(file: str, folder: Path) -> Path:
    """A case written on Windows may have backslashes in its paths."""
    try:
        path = folder / file
        return path if path.exists() else folder / file.replace("\\", "/")
    except OSError as error:
        raise InputError(f"{shown(file)}: cannot be read: {error.strerror}") from None


def _find_times(sheet: Sheet, spec: SeriesFile, by_header: bool) -> _Timed:
    notes: list[str] = []
    sheet = select_rows(sheet, spec.where, notes)
    names = [spec.time_column] if isinstance(spec.time_column, str) else spec.time_column
    chosen = None if names is None else [find_column(sheet, name, notes) for name in names]
    columns = find_time_columns(sheet, chosen, zoned=spec.timezone is not None)
    hours = [] if by_header or chosen == [] else hours_across(sheet, columns)
    # A lone profile of a day is tied to the date in its title only when a zone asks for dates.
    profile = spec.timezone is not None and _is_one_day(sheet, columns)
    parts = len(sheet.files) > 1 or sheet.path.is_dir()
    if not columns.dated and (hours or parts or profile):
        dated = sheet if chosen == [] else with_dates(sheet, bool(hours), notes)
        if dated is not sheet:
            columns = find_time_columns(dated, [*columns.used.values(), len(sheet.names)])
            sheet = dated
        elif len(set(sheet.files)) < len(sheet.files):
            raise InputError(
                f"{sheet.place(int(sheet.source.searchsorted(1)))}: another table with the same "
                "columns and no dates begins here; choose one with `header_row`"
            )
        elif parts:
            notes.append(f"{sheet.path}: there are no dates, so files follow in order of name")
    if hours:
        sheet = unfolded(whole_days(sheet, columns, notes), columns, hours)
        columns = find_time_columns(sheet, list(range(len(columns.used) + 1)))
    sheet, labels = read_labels(sheet, columns, spec.day_first, notes)
    if not columns.used and len(sheet.files) == 1:
        skipped = np.flatnonzero(np.diff(sheet.cells.rows) > 1)
        if skipped.size:
            notes.append(
                f"{sheet.place(skipped[0] + 1)}: the empty row above is skipped, and is not taken "
                f"as a gap ({skipped.size} in all)"
            )
    return _Timed(sheet, columns, labels, notes)


def _is_one_day(sheet: Sheet, columns: TimeColumns) -> bool:
    if (
        columns.dated
        or not columns.used
        or len(sheet.source) > (1500 if "clock" in columns.used else 25)
    ):
        return False
    cells = sheet.cells.text[:, list(columns.used.values())].tolist()
    return 2 * len(set(map(tuple, cells))) > len(cells)


def _value_column(timed: _Timed, spec: SeriesFile, notes: list[str]) -> int:
    if spec.column is None:
        return only_column(timed.sheet, timed.columns.indexes)
    column = find_column(timed.sheet, spec.column, notes, timed.columns.indexes)
    if column in timed.columns.used.values():
        notes.append(
            f"{timed.sheet.path}: {shown(spec.column)} is also read as the time; "
            "set `time_column` if it is not"
        )
    return column


def _zones(
    timed: _Timed, spec: SeriesFile, notes: list[str]
) -> tuple[tzinfo | None, tzinfo | None]:
    """The zone of times that name none, and the zone in which market days begin."""
    sheet = timed.sheet
    given = find_zone(spec.timezone, sheet.path) if spec.timezone is not None else None
    if not timed.columns.dated:
        if given:
            notes.append(f"{sheet.path}: `timezone` has no effect, as there are no dates")
        return None, None
    stated = stated_zone(sheet, list(timed.columns.used.values()))
    if given:
        if stated and stated != given and timed.labels.offset_s is None:
            notes.append(
                f"{sheet.path}: the file says that its times are in {stated}, "
                "so `timezone` only sets where market days begin"
            )
        elif not stated and timed.labels.offset_s is None:
            notes += _summer_time_doubt(timed, given)
        return stated or given, given
    offsets = timed.labels.offset_s
    if offsets is not None and np.nanmax(abs(offsets)) >= 24 * HOUR_S:
        raise InputError(f"{sheet.place(int(np.nanargmax(abs(offsets))))}: impossible UTC offset")
    market = stated if offsets is None else fixed_zone(float(np.nanmin(offsets)))
    if market and (offsets is None or np.nanmin(offsets) == np.nanmax(offsets)):
        notes.append(f"{sheet.path}: {DAYS_BEGIN} {market}; `timezone` changes that")
    return stated, market


def _summer_time_doubt(timed: _Timed, zone: tzinfo) -> list[str]:
    """MISO and AEMO keep standard time all year, but others say EST for the clock on the wall."""
    names = [timed.sheet.names[i] for i in timed.columns.used.values()]
    said = _STANDARD_TIME.search(" ".join([*names, timed.sheet.titles[0]]))
    days = np.unique(timed.labels.day).tolist() if said else []
    noons = [moment((day + 0.5) * DAY_S).replace(tzinfo=zone) for day in days]
    if not said or not any(noon.dst() for noon in noons):
        return []
    winter = fixed_zone(standard_offset_s(zone, int(days[0] * DAY_S)))
    return [
        f"{timed.sheet.path}: {shown(said[0])} suggests a clock with no summer time, but the times "
        f"are read with that of {zone}; `timezone: {winter}` reads them without"
    ]


def _timeline(
    timed: _Timed,
    values: Array,
    zone: tzinfo | None,
    market: tzinfo | None,
    spec: SeriesFile,
    notes: list[str],
) -> Timeline:
    sheet, labels = timed.sheet, timed.labels
    if labels.period is None:
        return place_times(sheet, labels, zone, market, spec, notes)
    if spec.time_marks:
        notes.append(f"{sheet.path}: `time_marks` has no effect on numbered periods")
    if timed.columns.dated:
        extra = (labels.period == 24) & ~np.isnan(values)
        if extra.any() and labels.period.max() == 24 and str(zone).startswith(("America/", "US/")):
            notes.append(
                f"{sheet.place(int(extra.argmax()))}: hour 25 is taken as the day's last, although "
                "some American operators mean the repeated hour by it"
            )
        return place_periods(sheet, labels, ~np.isnan(values), zone, spec)
    return place_undated(sheet, labels, spec, notes)


def _marks_origin(labels: Labels, line: Timeline, spec: SeriesFile) -> str | None:
    if line.marks == "period":
        return None
    if spec.time_marks or labels.at_end is not None:
        return "the setting" if spec.time_marks else "the file"
    return "the first and last times" if line.marks == "end" else "the default"


def _unit(sheet: Sheet, column: int, line: Timeline, spec: SeriesFile, notes: list[str]) -> str:
    lengths = [f"{minutes:g}" for minutes in line.intervals_minutes]
    if len(lengths) > 1 and not spec.interval_minutes:
        notes.append(f"{sheet.path}: the interval changes: {' and '.join(lengths)} minutes")
    if spec.unit or not names_energy(sheet, column):
        return spec.unit or "power"
    if lengths != ["60"]:
        notes.append(
            f"{sheet.path}: {shown(sheet.names[column])} is read as energy for each interval and "
            "turned into power; set `unit: power` to average it as it is"
        )
    return "energy"
