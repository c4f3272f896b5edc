"""A column of a file as a series with a value for each period."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from pathlib import Path

import numpy as np

from market.core.arrays import Array
from market.core.errors import InputError
from scenarios.readers.files.cells import shown
from scenarios.readers.files.numbers import column_numbers
from scenarios.readers.files.sheets import Sheet, read_sheet
from scenarios.readers.files.stamps import HOUR_S
from scenarios.readers.series.columns import find_column, names_energy, only_column, select_rows
from scenarios.readers.series.means import TimedColumn
from scenarios.readers.settings import SeriesFile
from scenarios.readers.times.labels import Labels, read_labels
from scenarios.readers.times.time_columns import (
    TimeColumns,
    dated_by_file_names,
    find_time_columns,
    unfolded,
)
from scenarios.readers.times.timeline import Timeline, place_periods, place_times, place_undated
from scenarios.readers.times.zones import (
    LocalTime,
    find_zone,
    fixed_zone,
    moment,
    offset_changes,
    standard_offset_s,
    zone_in_header,
)


@dataclass(frozen=True)
class TimeSeries:
    """A value for each period, with no gaps."""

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
        self._sheets: dict[tuple[object, ...], Sheet] = {}
        self._timed: dict[tuple[object, ...], _Timed] = {}

    def read(self, spec: SeriesFile, folder: Path, period_minutes: int = 60) -> TimeSeries:
        """The series that `spec` names, with `spec.file` relative to `folder`."""
        timed = self._parse(_locate(spec.file, Path(folder)), spec)
        sheet, columns = timed.sheet, timed.columns
        notes = [*sheet.notes, *timed.notes]
        column = _value_column(timed, spec, notes)
        values, decimal = column_numbers(
            sheet.cells, column, spec.decimal, lambda row: sheet.place(row, column), notes
        )
        clock, market = _zones(timed, spec, notes)
        line = _timeline(timed, values, clock, spec, notes)
        unit = _unit(sheet, column, line, spec, notes)
        with np.errstate(over="ignore", invalid="ignore"):
            if unit == "energy":
                values = values * (HOUR_S / line.length_s)
            offset = standard_offset_s(market, int(line.start_s.min())) if market else 0
            rows = TimedColumn(
                sheet, column, values, line, clock or market, columns.dated, spec, notes
            )
            means, start = rows.average(offset, 60 * period_minutes)
            means = means * spec.scale
        if not np.isfinite(means).all():
            raise InputError(f"{sheet.path}: the values times `scale` are too large for a number")
        if not columns.dated and start:
            notes.append(f"{sheet.path}: the first value is for hour {start // HOUR_S + 1}")
        minutes = [length / 60 for length in np.unique(line.length_s).tolist()]
        understood = sheet.cells.facts | {
            "column": sheet.names[column],
            "decimal": decimal,
            "time_columns": [sheet.names[i] or f"#{i + 1}" for i in columns.used.values()],
            "time_marks": line.marks,
            "interval_minutes": minutes[0] if len(minutes) == 1 else minutes,
            "timezone": str(market) if market else None,
            "unit": unit,
            "rows": len(values),
        }
        first = moment(start).replace(tzinfo=UTC if market else None) if columns.dated else None
        local = moment(start + offset) if columns.dated else None
        local_time, offsets = LocalTime(market) if market else None, timed.labels.offset_s
        if market and offsets is not None and spec.timezone is None:
            stated = ~np.isnan(offsets)
            local_time = LocalTime(market, offset_changes(line.start_s[stated], offsets[stated]))
        return TimeSeries(means, first, local, local_time, sheet.files, understood, notes)

    def _parse(self, path: Path, spec: SeriesFile) -> _Timed:
        file_key = (path.resolve(), spec.sheet, spec.encoding, spec.separator, spec.header_row)
        if file_key not in self._sheets:
            self._sheets[file_key] = read_sheet(path, spec)
        key = (*file_key, repr(spec.where), repr(spec.time_column), spec.day_first)
        if key not in self._timed:
            self._timed[key] = _find_times(self._sheets[file_key], spec)
        return self._timed[key]


def _locate(file: str, folder: Path) -> Path:
    """A case written on Windows may have backslashes in its paths."""
    try:
        path = folder / file
        return path if path.exists() else folder / file.replace("\\", "/")
    except OSError as error:
        raise InputError(f"{shown(file)}: cannot be read: {error.strerror}") from None


def _find_times(sheet: Sheet, spec: SeriesFile) -> _Timed:
    notes: list[str] = []
    sheet = select_rows(sheet, spec.where, notes)
    names = [spec.time_column] if isinstance(spec.time_column, str) else spec.time_column
    chosen = None if names is None else [find_column(sheet, name, notes) for name in names]
    columns = find_time_columns(sheet, chosen)
    if not columns.dated and sheet.path.is_dir():
        named = dated_by_file_names(sheet) if chosen != [] else sheet
        if named is sheet:
            notes.append(f"{sheet.path}: there are no dates, so files follow in order of name")
        else:
            sheet = named
            columns = find_time_columns(sheet, [*columns.used.values(), len(sheet.names) - 1])
    if (long := unfolded(sheet, columns)) is not sheet:
        sheet, columns = long, find_time_columns(long, None)
    sheet, labels = read_labels(sheet, columns, spec.day_first, notes)
    if not columns.used and len(sheet.files) == 1:
        skipped = np.flatnonzero(np.diff(sheet.cells.rows) > 1)
        if skipped.size:
            notes.append(
                f"{sheet.place(skipped[0] + 1)}: the empty row above is skipped, and is not taken "
                f"as a gap ({skipped.size} in all)"
            )
    return _Timed(sheet, columns, labels, notes)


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
    stated = _stated_zone(sheet, list(timed.columns.used.values()))
    if given:
        if stated and stated != given and timed.labels.offset_s is None:
            notes.append(
                f"{sheet.path}: the file says that its times are in {stated}, "
                "so `timezone` only sets where market days begin"
            )
        return stated or given, given
    offsets = timed.labels.offset_s
    if offsets is not None and np.nanmax(abs(offsets)) >= 24 * HOUR_S:
        raise InputError(f"{sheet.place(int(np.nanargmax(abs(offsets))))}: impossible UTC offset")
    market = stated if offsets is None else fixed_zone(float(np.nanmin(offsets)))
    if market and (offsets is None or np.nanmin(offsets) == np.nanmax(offsets)):
        notes.append(f"{sheet.path}: its days begin at midnight {market}; `timezone` changes that")
    return stated, market


def _stated_zone(sheet: Sheet, times: list[int]) -> tzinfo | None:
    """The zone in the header of the times, or in a column that says UTC in every row."""
    texts = [sheet.names[i] for i in times]
    # A caption with a date in it tells when the file was made, and not what its clock is.
    texts += [text for i in times for text in sheet.captions[i] if not re.search(r"\d{4}", text)]
    if zone := zone_in_header(" ".join(texts)):
        return zone
    for column in np.flatnonzero(sheet.cells.text[0] == "UTC"):
        if (sheet.cells.text[:, column] == "UTC").all():
            return UTC
    return None


def _timeline(
    timed: _Timed, values: Array, zone: tzinfo | None, spec: SeriesFile, notes: list[str]
) -> Timeline:
    sheet, labels = timed.sheet, timed.labels
    if labels.period is None:
        return place_times(sheet, labels, zone, spec, notes)
    if spec.time_marks:
        notes.append(f"{sheet.path}: `time_marks` has no effect on numbered periods")
    if timed.columns.dated:
        return place_periods(sheet, labels, ~np.isnan(values), zone, spec)
    return place_undated(sheet, labels, spec, notes)


def _unit(sheet: Sheet, column: int, line: Timeline, spec: SeriesFile, notes: list[str]) -> str:
    lengths = [f"{length / 60:g}" for length in np.unique(line.length_s).tolist()]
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
