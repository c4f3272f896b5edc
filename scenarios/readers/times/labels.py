"""The time that each row claims, before zones and intervals are considered."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from market.core.arrays import Array, Ints
from market.core.errors import InputError
from scenarios.readers.files import stamps
from scenarios.readers.files.cells import shown
from scenarios.readers.files.numbers import parse_number
from scenarios.readers.files.sheets import Sheet
from scenarios.readers.files.stamps import DAY_S, HOUR_S
from scenarios.readers.times.time_columns import TimeColumns, marks_end, marks_start
from scenarios.readers.times.zones import zone_in_header

_MAX_FOOTER_ROWS = 30
_SPREADSHEET_1970 = 25_569
_AEMO_ENDS = ("SETTLEMENTDATE", "INTERVAL_DATETIME")
_MARKS_IN_TITLE = re.compile(
    r"(hour|interval)s?[- ](ending|beginning)\b(?! *[:|]? *\d)"
    r"|\b(end|start|beginning) of (the |each )?(hour|interval|period)\b(?! *[:|]? *\d)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Labels:
    """Each row has a day, and either a time of day or a period. NaN marks an unreadable cell."""

    day: Array
    """Days since 1970, or since the first row in a file with no dates."""
    seconds: Array | None = None
    period: Array | None = None
    """Counted from 0."""
    offset_s: Array | None = None
    """Ahead of UTC, and NaN for a row that does not say."""
    at_end: bool | None = None
    """Whether times mark the end of their intervals, where the file tells."""
    hourly: bool = False
    """Whether the header calls the periods hours."""


def read_labels(
    sheet: Sheet, columns: TimeColumns, day_first: bool | None, notes: list[str]
) -> tuple[Sheet, Labels]:
    """The rows without the footer, and their times."""
    sheet = _without_footer(sheet, columns, notes)
    used = columns.used
    if (
        "stamp" in used
        and len(used) > 1
        and (sheet.cells.text[:, used["stamp"]] == "").mean() >= 0.5
    ):
        sheet = _dates_carried_down(sheet, used["stamp"], notes)
    labels = _labels(sheet, used, day_first, notes)
    return sheet, _with_closing_midnights(labels)


def whole_days(sheet: Sheet, columns: TimeColumns, notes: list[str]) -> Sheet:
    """The rows of a table with its hours in columns, each with its date and without the footer."""
    if (column := columns.used.get("stamp")) is not None:
        dated = sheet.cells.text[:, column] != ""
        if dated.mean() <= 0.5 or (dated[1:] > dated[:-1]).any():
            sheet = _dates_carried_down(sheet, column, notes)
    return _without_footer(sheet, columns, notes)


def _dates_carried_down(sheet: Sheet, column: int, notes: list[str]) -> Sheet:
    """A spreadsheet often shows the date only beside the first hour of each day."""
    dated = sheet.cells.text[:, column] != ""
    text = sheet.cells.text.copy()
    text[:, column] = text[np.maximum.accumulate(np.arange(len(text)) * dated), column]
    notes.append(f"{sheet.path}: a row with no date takes the date above it")
    return replace(sheet, cells=replace(sheet.cells, text=text))


def _with_closing_midnights(labels: Labels) -> Labels:
    """Where each date runs 01:00, ..., 23:00, 00:00, the last of these means 24:00."""
    if labels.seconds is None or len(labels.day) < 24 or labels.seconds[0] == 0:
        return labels
    closed = np.where(labels.seconds == 0, DAY_S, labels.seconds)
    steps = np.diff(labels.day * DAY_S + closed)
    if (labels.seconds == 0).any() and (abs(steps) <= 2 * HOUR_S).all() and steps.sum() > 0:
        return replace(labels, seconds=closed, at_end=True)
    return labels


def _labels(sheet: Sheet, used: dict[str, int], day_first: bool | None, notes: list[str]) -> Labels:
    labels = None
    if "stamp" in used:
        labels = _from_stamps(sheet, used["stamp"], day_first, notes)
    elif "serial" in used:
        labels = _from_serials(sheet, used["serial"])
    elif "year" in used:
        labels = _from_parts(sheet, used)
    if labels and labels.seconds is not None and np.ptp(labels.seconds) > 0:
        return labels
    inner = _within_day(sheet, used)
    if labels is None:
        return _undated(sheet, used, inner)
    if inner:
        return _with_days(inner, labels, sheet, used, notes)
    if len(np.unique(labels.day)) == len(labels.day):
        return labels
    notes.append(f"{sheet.path}: no time of day was found, so each day's rows are taken in order")
    return Labels(labels.day, period=occurrence(labels.day).astype(float))


def _with_days(
    inner: Labels, dates: Labels, sheet: Sheet, used: dict[str, int], notes: list[str]
) -> Labels:
    """Times of day, or periods, beside a column of dates."""
    if inner.period is None:
        at_end = dates.at_end if inner.at_end is None else inner.at_end
        return replace(inner, day=dates.day, at_end=at_end)
    period = inner.period
    if inner.hourly:
        name = sheet.names[used["hour"]]
        if 0 < period.min() <= period.max() < 23 and not (marks_end(name) or marks_start(name)):
            notes.append(
                f"{sheet.path}: the hours include neither 0 nor 24, and hour 1 is taken to end at "
                "01:00; call the column 'hour beginning' if it begins then"
            )
        # Some publishers call the repeated hour 25, and list it where it falls.
        extra = np.flatnonzero((period[1:-1] == 24) & (period[2:] == period[:-2] + 1)) + 1
        extra = extra[
            (dates.day[extra + 1] == dates.day[extra]) & np.isin(period[extra - 1], (1, 2))
        ]
        period = period.copy()
        period[extra] = period[extra - 1]
    return replace(inner, day=dates.day, period=period)


def occurrence(keys: Array | Ints) -> Ints:
    """How many earlier rows have the same key."""
    order = np.argsort(keys, kind="stable")
    ranks = np.empty(len(keys), np.int64)
    ranks[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return ranks


def _without_footer(sheet: Sheet, columns: TimeColumns, notes: list[str]) -> Sheet:
    """Totals and remarks at the end of each file have no time. A mistyped time is no remark."""
    if not columns.used:
        return sheet
    keep = np.ones(len(sheet.source), bool)
    for end in np.flatnonzero(np.diff(sheet.source, append=-1)).tolist():
        for row in range(end, max(end - _MAX_FOOTER_ROWS, 0), -1):
            cells = sheet.cells.text[row, list(columns.used.values())].tolist()
            cell = next(filter(None, cells), "")
            numeric = cell[:1].isdigit() and not re.fullmatch(r"\d+ [^\W\d]+", cell)
            if numeric or stamps.is_stamp(cell) or stamps.parse_period(cell):
                break
            keep[row] = False
    told = [
        r for r in np.flatnonzero(~keep).tolist() if re.search(r"\d", "".join(sheet.cells.text[r]))
    ]
    if told:
        notes.append(f"{sheet.place(told[0])}: left out as a footer ({len(told)} in all)")
    return sheet if keep.all() else sheet.take(keep)


def _each(cells: list[str], parse: Callable[[str], float | None]) -> Array:
    known = {cell: parse(cell) for cell in set(cells)}
    return np.array([known[cell] for cell in cells], dtype=np.float64)


def _checked(values: Array, sheet: Sheet, column: int, what: str) -> Array:
    bad = np.flatnonzero(np.isnan(values))
    if bad.size:
        cell = sheet.cells.text[bad[0], column]
        fault = f"{shown(cell)} is not {what}" if cell else f"the cell is empty, and needs {what}"
        more = f" ({bad.size} such rows)" if bad.size > 1 else ""
        raise InputError(f"{sheet.place(bad[0], column)}: {fault}{more}")
    return values


def _whole_numbers(sheet: Sheet, column: int) -> Array:
    numbers = _each(sheet.cells.text[:, column].tolist(), stamps.parse_period)
    return _checked(numbers, sheet, column, "a whole number")


def _from_stamps(sheet: Sheet, column: int, day_first: bool | None, notes: list[str]) -> Labels:
    dates, times = [], []
    for cell in sheet.cells.text[:, column].tolist():
        date, time = stamps.split_stamp(cell) or ("", "")
        dates.append(date)
        times.append(time or "0")

    def days(first: bool) -> Array:
        return _each(dates, lambda text: stamps.parse_date(text, first) if text else None)

    what = "a date"
    if ambiguous := next((date for date in dict.fromkeys(dates) if stamps.order_matters(date)), ""):
        if day_first is None:
            day_first = _day_first(days(True), days(False), ambiguous, sheet, column, notes)
        what = f"a date with `day_first: {str(day_first).lower()}`"
    day = _checked(days(bool(day_first)), sheet, column, what)
    return replace(_from_clocks(times, sheet, column), day=day)


def _day_first(
    if_day: Array, if_month: Array, example: str, sheet: Sheet, column: int, notes: list[str]
) -> bool:
    unread = np.isnan(if_day).sum(), np.isnan(if_month).sum()
    if unread[0] != unread[1] or unread[0] or np.array_equal(if_day, if_month):
        return bool(unread[0] <= unread[1])
    row = int(np.argmax(if_day != if_month))
    said = f"{sheet.place(row, column)}: {shown(sheet.cells.text[row, column])}"
    unbroken = [bool((np.diff(np.unique(days)) == 1).all()) for days in (if_day, if_month)]
    if "." in example and (unbroken[0] or not unbroken[1]):
        first, why = True, "as is usual with points"
    elif unbroken[0] != unbroken[1]:
        first, why = unbroken[0], "as only then do the days follow each other"
    else:
        raise InputError(
            f"{said} is ambiguous: it may have the day or the month first; "
            "set `day_first` to true or false"
        )
    order = "day" if first else "month"
    notes.append(f"{said} is read with the {order} first, {why}; `day_first` settles it")
    return first


def _from_clocks(texts: list[str], sheet: Sheet, column: int) -> Labels:
    parsed = {text: clock for text in set(texts) if (clock := stamps.parse_clock(text))}
    clocks = dict(zip(parsed, stamps.settle_ranges(list(parsed.values())), strict=True))
    seconds = _each(texts, lambda text: clocks[text].seconds if text in clocks else None)
    _checked(seconds, sheet, column, "a time")
    offsets = None
    if any(clock.offset_s is not None for clock in clocks.values()):
        offsets = _each(texts, lambda text: clocks[text].offset_s)
    at_end = _said_to_end(sheet, column, seconds)
    if any(clock.is_range for clock in clocks.values()):
        at_end = False
    elif at_end is None and seconds.max() == DAY_S and seconds.min() > 0:
        at_end = True
    return Labels(np.zeros(len(texts)), seconds, offset_s=offsets, at_end=at_end)


def _said_to_end(sheet: Sheet, column: int, seconds: Array) -> bool | None:
    """What the header or a title says that a column's times mark, if anything."""
    name = sheet.names[column]
    if marks_start(name) or marks_end(name):
        return marks_end(name)
    if not np.ptp(seconds):  # bare dates
        return None
    if said := _MARKS_IN_TITLE.search(" ".join([*sheet.captions[column], sheet.titles[0]])):
        return marks_end(said[0])
    # A local column goes with its twin in UTC, as SPP's Interval does with GMTIntervalEnd.
    twins = [marks_end(other) for other in sheet.names if zone_in_header(other) and other != name]
    if twins and all(twins) and not zone_in_header(name) and not _precedes_twin(sheet, column):
        return True
    return True if name.upper() in _AEMO_ENDS else None


def _precedes_twin(sheet: Sheet, column: int) -> bool:
    """Zones are whole hours apart, as a rule, and the two ends of a short interval are not."""
    twin = next(i for i, other in enumerate(sheet.names) if zone_in_header(other))
    parts = [stamps.split_stamp(sheet.cells.text[0, i]) for i in (column, twin)]
    clocks = [stamps.parse_clock(part[1] or "0") for part in parts if part]
    return len({clock.seconds % HOUR_S for clock in clocks if clock}) > 1


def _from_serials(sheet: Sheet, column: int) -> Labels:
    """A spreadsheet's days since 1900, or Unix time in seconds or finer."""
    cells = sheet.cells.text[:, column].tolist()
    numbers = _each(cells, lambda cell: parse_number(cell.replace(",", "."), "."))
    size = float(np.nanmedian(numbers))
    if size < 150_000:
        # Five decimals of a day, as spreadsheets often show, are good to a second only.
        seconds, offsets = np.round((numbers - _SPREADSHEET_1970) * 1440) * 60, None
    else:
        unit = next((unit for unit in (1, 1e3, 1e6) if size / unit < 1e10), 1e9)
        seconds, offsets = np.round(numbers / unit), np.zeros(len(cells))
        seconds[seconds < 1e8] = np.nan
    _checked(np.where(abs(seconds) < 5e9, seconds, np.nan), sheet, column, "a date")
    return Labels(
        seconds // DAY_S,
        seconds % DAY_S,
        None,
        offsets,
        _said_to_end(sheet, column, seconds % DAY_S),
    )


def _from_parts(sheet: Sheet, used: dict[str, int]) -> Labels:
    year, month, day = (_whole_numbers(sheet, used[role]) for role in ("year", "month", "day"))
    keys = (year * 100 + np.minimum(month, 99)) * 100 + np.minimum(day, 99)
    distinct, inverse = np.unique(keys.astype(np.int64), return_inverse=True)
    found = [stamps.day_number(k // 10_000, k // 100 % 100, k % 100) for k in distinct.tolist()]
    days = np.array(found, dtype=np.float64)[inverse]
    if np.isnan(days).any():
        row = int(np.isnan(days).argmax())
        date = f"{year[row]:.0f}-{month[row]:02.0f}-{day[row]:02.0f}"
        raise InputError(f"{sheet.place(row)}: {date} is not a date (year, month, day)")
    return Labels(days, np.zeros(len(days)))


def _within_day(sheet: Sheet, used: dict[str, int]) -> Labels | None:
    if "clock" in used:
        return _from_clocks(sheet.cells.text[:, used["clock"]].tolist(), sheet, used["clock"])
    zeros = np.zeros(len(sheet.source))
    found = {r: _whole_numbers(sheet, used[r]) for r in ("hour", "minute", "period") if r in used}
    if "hour" not in found:
        if "period" in found:
            return Labels(zeros, period=found["period"] - min(found["period"].min(), 1))
        return Labels(zeros, found["minute"] * 60) if found else None
    hour, name = found["hour"], sheet.names[used["hour"]]
    if 2300 <= hour.max() <= 2400 and (hour % 100 < 60).all():  # 0, 100, ..., 2300
        at_end = marks_end(name) or bool(hour.max() == 2400)
        return Labels(zeros, hour // 100 * HOUR_S + hour % 100 * 60, at_end=at_end or None)
    if marks_end(name) and hour.min() == 0 and len(found) == 1:
        return Labels(zeros, hour * HOUR_S, at_end=True)
    by_clock = hour.max() < 24 and (marks_start(name) or "minute" in found)
    hour = hour - (0 if by_clock else min(hour.min(), 1))
    if "minute" in found:
        at_end = bool(found["minute"].max() == 60)
        return Labels(zeros, hour * HOUR_S + found["minute"] * 60, at_end=at_end or None)
    if "period" in found:
        period = found["period"] - min(found["period"].min(), 1)
        if period.max() >= 12:
            return Labels(zeros, period=period)
        return Labels(zeros, period=hour * (period.max() + 1) + period)
    return Labels(zeros, period=hour, hourly=True)


def _undated(sheet: Sheet, used: dict[str, int], inner: Labels | None) -> Labels:
    """Without dates, a new day begins where the hours start again."""
    count = len(sheet.source)
    if inner is None:
        return Labels(np.zeros(count), period=np.arange(count, dtype=np.float64))
    within = inner.seconds if inner.period is None else inner.period
    assert within is not None
    if len(np.unique(within)) == count and "day" not in used:
        return inner
    if "day" in used:
        day = _whole_numbers(sheet, used["day"])
        return replace(inner, day=day - day.min())
    return replace(inner, day=np.cumsum(np.diff(within, prepend=within[0]) < 0).astype(float))
