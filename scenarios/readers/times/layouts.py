"""Tables that keep their date in a title, or their hours in columns."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from market.core.errors import InputError
from scenarios.readers.files.cells import TEXT, Cells, check_size, shown
from scenarios.readers.files.kinds import usual_kind
from scenarios.readers.files.sheets import Sheet, with_column
from scenarios.readers.files.stamps import DAY_S, dates_in, is_stamp, parse_date, period_columns
from scenarios.readers.times.labels import occurrence
from scenarios.readers.times.time_columns import ASIDE, TimeColumns, has_times
from scenarios.readers.times.zones import moment

_IN_NAME = re.compile(r"(?<!\d)(\d{4}[-_.]?\d\d[-_.]?\d\d|\d\d[-_.]\d\d[-_.]\d{4})(?!\d)")
_NEAR_DAYS = 3


def with_dates(sheet: Sheet, across: bool, notes: list[str]) -> Sheet:
    """Tables that hold only hours get a column with the date in their titles or files' names."""
    found = [_IN_NAME.search(file.name) for file in sheet.files]
    named = [day if m and is_stamp(day := m[0].replace("_", "-")) else "" for m in found]
    origins = [(list(map(_title_date, sheet.titles, named)), "title")]
    if across or sheet.path.is_dir():
        origins.insert(across, (named, "file's name"))
    # A date that several files share is not their day.
    for dates, origin in origins:
        if all(dates) and len(set(dates)) >= (1 if dates is named else len(set(sheet.files))):
            notes.append(f"{sheet.files[0]}: the date, {dates[0]}, is taken from the {origin}")
            return with_column(sheet, "date", [dates[source] for source in sheet.source])
    return sheet


def _title_date(title: str, named: str) -> str:
    """The one day that a title is about, and not the day of issue."""
    found = next(filter(None, map(dates_in, title.split("\f"))), [])
    days = {day for lead, day in found if not ASIDE.search(lead[-25:].lower())}
    if len(days) != 1:
        return ""
    day, others = days.pop(), [day for _, day in found] + [named] * bool(named)
    # The day of issue and the file's name lie near the day, which can settle 05/03/2024.
    fitting = set()
    for day_first in (True, False):
        numbers = np.array([parse_date(text, day_first) for text in others], dtype=float)
        if np.ptp(numbers) <= _NEAR_DAYS:
            fitting.add(parse_date(day, day_first) or 0)
    return str(moment(fitting.pop() * DAY_S).date()) if len(fitting) == 1 else day


def hours_across(sheet: Sheet, columns: TimeColumns) -> list[int]:
    """The columns that are periods of a day, where no other column tells the time of day."""
    timed = "stamp" in columns.used and has_times(sheet, columns.used["stamp"])
    if timed or columns.used.keys() & {"clock", "hour", "period"}:
        return []
    return period_columns(sheet.names)


def unfolded(sheet: Sheet, columns: TimeColumns, hours: list[int]) -> Sheet:
    """A column for each hour as a row for each hour. A day's rows become columns, by label."""
    cells, used = sheet.cells, list(columns.used.values())
    days = _ranks([tuple(row) for row in cells.text[:, used].tolist()])
    others = [i for i in range(len(sheet.names)) if i not in columns.indexes and i not in hours]
    texts = {i: cells.text[:, i].tolist() for i in others if usual_kind(sheet.sample(i)) == "text"}
    naming = [i for i in texts if len(set(zip(days, texts[i], strict=True))) > max(days) + 1]
    labels = [" ".join(row) or "value" for row in cells.text[:, naming].tolist()]
    series = _ranks(labels)
    again = occurrence(np.array(days) * len(labels) + series)
    if again.any():
        raise InputError(
            f"{sheet.place(int(again.argmax()))}: an earlier row is for the same day"
            + f" and {shown(labels[again.argmax()])}" * bool(naming)
            + "; choose the rows with `where`, or one column with `column`"
        )
    firsts = np.unique(days, return_index=True)[1]
    names = [sheet.names[i] for i in used] + ["period", *dict.fromkeys(labels)]
    check_size(len(firsts) * len(hours), len(names), sheet.path)
    text = np.zeros((len(firsts), len(hours), len(names)), TEXT)
    typed = np.zeros(text.shape, bool)
    text[:, :, : len(used)] = cells.text[firsts][:, None, used]
    text[:, :, len(used)] = [sheet.names[i] for i in hours]
    at = (days, slice(None), np.array(series) + len(used) + 1)
    text[at], typed[at] = cells.text[:, hours], cells.typed[:, hours]
    shared = [column[0] for column in texts.values() if len(set(column)) == 1]
    rows = np.repeat(firsts, len(hours))
    facts = cells.facts | {"layout": "a row for each day"}
    return replace(
        sheet,
        names=names,
        captions=[shared if i > len(used) else [] for i in range(len(names))],
        cells=Cells(
            text.reshape(len(rows), -1), typed.reshape(len(rows), -1), cells.rows[rows], facts
        ),
        source=sheet.source[rows],
    )


def _ranks(keys: Sequence[Hashable]) -> list[int]:
    """Each key's number, in order of first appearance."""
    ranks: dict[Hashable, int] = {}
    return [ranks.setdefault(key, len(ranks)) for key in keys]
