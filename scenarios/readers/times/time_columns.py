"""Which columns tell the time, by their content first and their headers second."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from market.core.errors import InputError
from scenarios.readers.files.cells import TEXT, Cells, shown, words
from scenarios.readers.files.kinds import usual_kind
from scenarios.readers.files.numbers import parse_number
from scenarios.readers.files.sheets import Sheet, with_column
from scenarios.readers.files.stamps import (
    is_clock,
    is_stamp,
    parse_clock,
    parse_period,
    split_stamp,
)

_ROLES = {
    "year": "year yr yyyy jahr ano anno annee jaar ar rok",
    "month": "month mo mm monat mes mese mois maand maned",
    "day": "day dy dd tag dia giorno jour dag",
    "minute": "minute minutes min minuto",
    "hour": "hour hours hr hh h he hb stunde hora ora heure uur timme godzina hourending",
    "period": "period periods periodo periode interval sp isp ptu mtu quarter slot step timestep t",
    "time": "time zeit uhrzeit tid tijd date datum fecha data datetime timestamp epoch unix",
}
_ROLE_OF = {word: role for role, names in _ROLES.items() for word in names.split()}
_FILLERS = frozenset(
    re.findall(
        r"\w+",
        "delivery settlement trading operating opr market local of the ending end beginning start "
        "starting number no nr id index utc gmt cet cest est ept pst stamp s ms",
    )
)
_ENDS = re.compile(r"\b(end|ending|ends|he|to|until|bis|ende|fin|fim|hasta|till|hourending)\b")
_BEGINS = re.compile(r"\b(start|starting|begin|beginning|hb|from|von|debut|inicio)\b")
_ASIDE = re.compile(r"publi|creat|updat|issue|version|modifi")


@dataclass(frozen=True)
class TimeColumns:
    """Column indexes by role: stamp, serial, year, month, day, clock, hour, minute and period."""

    used: dict[str, int] = field(default_factory=dict)
    spare: tuple[int, ...] = ()
    """Other columns about time, which are no values either."""

    @property
    def dated(self) -> bool:
        return bool(self.used.keys() & {"stamp", "serial", "year"})

    @property
    def indexes(self) -> set[int]:
        return {*self.used.values(), *self.spare}


def _header_words(name: str) -> str:
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def marks_end(name: str) -> bool:
    return bool(_ENDS.search(_header_words(name))) and not marks_start(name)


def marks_start(name: str) -> bool:
    return bool(_BEGINS.search(_header_words(name)))


def _named_role(name: str) -> str | None:
    """The role of `Delivery Hour` or `SETTLEMENTPERIOD`, but none for `Day-ahead price`."""
    text = _header_words(re.split(r"[\[(]", name)[0])
    text = re.sub(r"^(settlement|delivery|trading)|(?<=period)id$", " ", text)
    parts = [part for part in text.split() if part not in _FILLERS]
    if parts in (["hour", "day"], ["time", "day"], ["time", "step"], ["time", "period"]):
        return "hour" if parts[1] == "day" else "period"
    roles = {_ROLE_OF.get(part) for part in parts}
    return roles.pop() if len(roles) == 1 else None


def _counts(sheet: Sheet, column: int) -> bool:
    """Whether a column mostly goes up by one, from 0 or 1."""
    numbers = [parse_period(cell) for cell in sheet.cells.text[:48, column].tolist()]
    steps = [b - a for a, b in pairwise(numbers) if a is not None and b is not None]
    return len(steps) > 3 and steps.count(1) > 0.8 * len(numbers) and bool({0, 1} & set(numbers))


def _role(sheet: Sheet, column: int) -> str | None:
    sample, name = sheet.sample(column), sheet.names[column]
    kind, role = usual_kind(sample), _named_role(name)
    if kind in ("stamp", "clock"):
        return kind
    if not sample or (len(sheet.names) == 1):
        return None
    most = 0.8 * len(sample)
    if sum(map(is_stamp, sample)) >= (most if role or column == 0 else max(len(sample), 12)):
        return "stamp"  # 20240131, which is a number too
    numbers = [parse_number(cell.replace(",", "."), ".") or 0 for cell in sample]
    if role == "time" and min(numbers[:3]) > 20_000:
        return "serial"
    if role in ("hour", "period") and len(name) < 3 and column and not _counts(sheet, column):
        return None  # T may as well be a temperature
    if role and sum(parse_period(cell) is not None for cell in sample) >= most:
        return "hour" if role == "time" else role
    dotted = all(re.fullmatch(r"\d\d?\.[0-5]\d", cell) for cell in sample)
    return "clock" if role in ("time", "hour") and dotted else None


def _unnamed_date(sheet: Sheet) -> dict[str, int]:
    """Year, month and day side by side at the left, known by their values alone."""
    if len(sheet.names) < 4:
        return {}
    columns = [[parse_period(cell) or 0 for cell in sheet.sample(i)] or [0] for i in range(3)]
    limits = ((1900, 2200), (1, 12), (1, 31))
    fits = all(
        sum(low <= n <= high for n in numbers) >= 0.8 * len(numbers)
        for numbers, (low, high) in zip(columns, limits, strict=True)
    )
    return {"year": 0, "month": 1, "day": 2} if fits and len(set(columns[0])) < 20 else {}


def _has_times(sheet: Sheet, column: int) -> bool:
    """Whether the time in a column of dates varies, apart from its offset."""
    parts = [split_stamp(cell) for cell in sheet.sample(column)]
    clocks = [parse_clock(part[1] or "0") for part in parts if part]
    return len({clock.seconds for clock in clocks if clock}) > 1


def _merit(sheet: Sheet, column: int) -> tuple[bool, ...]:
    """Of several columns of times, the best is a start that moves on and names its zone."""
    name, sample = sheet.names[column], sheet.sample(column)
    parts = split_stamp(sample[0])
    clock = parse_clock(parts[1]) if parts else None
    offset = clock.offset_s if clock else None
    return (
        not _ASIDE.search(name.lower()),
        _has_times(sheet, column),
        not marks_end(name),
        bool(offset),
        offset is not None or bool(re.search(r"\b(utc|gmt)\b", _header_words(name))),
        "local" in name.lower(),
    )


def find_time_columns(sheet: Sheet, chosen: list[int] | None) -> TimeColumns:
    """The time columns among those `chosen`, or else among all."""
    candidates = list(range(min(len(sheet.names), 200)))
    roles = {
        i: role for i in (candidates if chosen is None else chosen) if (role := _role(sheet, i))
    }
    if chosen is not None:
        return _combine(sheet, {i: roles.get(i, "period") for i in chosen})
    if not {"stamp", "serial", "year"} & set(roles.values()):
        roles |= {i: role for role, i in _unnamed_date(sheet).items()}
    if not {"clock", "hour", "period"} & set(roles.values()):
        after = max(roles, default=-1) + 1
        if after in candidates and after + 1 < len(sheet.names) and _counts(sheet, after):
            roles[after] = "period"
    columns = _combine(sheet, roles)
    if not columns.dated:
        _refuse_unread_times(sheet, [i for i in candidates if i not in roles])
    return columns


def _combine(sheet: Sheet, roles: dict[int, str]) -> TimeColumns:
    used: dict[str, int] = {}
    for role in set(roles.values()):
        rivals = [i for i in roles if roles[i] == role]
        used[role] = max(rivals, key=lambda i: _merit(sheet, i)) if rivals[1:] else rivals[0]
    within_day = {"clock"} if "clock" in used else {"hour", "minute", "period"}
    if "stamp" in used:
        keep = {"stamp"} if _has_times(sheet, used["stamp"]) else {"stamp", *within_day}
    elif "serial" in used:
        keep = {"serial", *within_day}
    elif used.keys() >= {"year", "month", "day"}:
        keep = {"year", "month", "day", *within_day}
    else:
        keep = within_day | ({"day"} if "month" not in used else set())
    used = {role: i for role, i in sorted(used.items(), key=lambda item: item[1]) if role in keep}
    return TimeColumns(used, tuple(i for i in roles if i not in used.values()))


def _refuse_unread_times(sheet: Sheet, columns: list[int]) -> None:
    """Taking rows in order would be a silent guess when a column looks like times."""
    for column in columns:
        sample = sheet.sample(column)
        named = _named_role(sheet.names[column]) in ("time", "hour") and len(sheet.names) > 1
        shaped = sum(bool(re.search(r"\d:\d\d|\d[-/]\w+[-/]\d", cell[:99])) for cell in sample)
        if sample and (named or shaped > len(sample) / 2):
            row = int(np.argmax(sheet.cells.text[:, column] == sample[0]))
            raise InputError(
                f"{sheet.place(row, column)}: {shown(sample[0])} is not understood as a time. "
                "Write it like 2024-01-31 13:00, or set `time_column: []` to take rows in order"
            )


def dated_by_file_names(sheet: Sheet) -> Sheet:
    """Daily files that hold only hours get a column with the date in their names."""
    pattern = r"(?<!\d)(\d{4}[-_.]?\d\d[-_.]?\d\d|\d\d[-_.]\d\d[-_.]\d{4})(?!\d)"
    found = [re.search(pattern, file.name) for file in sheet.files]
    dates = [match[0].replace("_", "-") for match in found if match]
    if len(dates) < len(found) or not all(map(is_stamp, dates)):
        return sheet
    return with_column(sheet, "date", [dates[source] for source in sheet.source])


def unfolded(sheet: Sheet, columns: TimeColumns) -> Sheet:
    """A row for each day and a column for each hour, as a row for each hour."""
    used = list(columns.used.values())
    if not columns.dated or columns.used.keys() & {"clock", "hour", "period"}:
        return sheet
    others = [i for i in range(len(sheet.names)) if i not in columns.indexes]
    hours = [i for i in others if is_clock(sheet.names[i])]
    if len(hours) < 23:
        hours = [i for i in others if parse_period(sheet.names[i]) is not None]
        numbers = {parse_period(sheet.names[i]) or 0 for i in hours}
        if len(numbers) not in (24, 25, 48, 50, 96, 100, 288) or max(numbers) > len(numbers):
            return sheet
    days = {tuple(row) for row in sheet.cells.text[:, used].tolist()}
    timed = "stamp" in columns.used and _has_times(sheet, columns.used["stamp"])
    if timed or 2 * len(days) <= len(sheet.source):
        return sheet
    rows = np.repeat(np.arange(len(sheet.source)), len(hours))
    labels = np.tile(np.array([sheet.names[i] for i in hours], dtype=TEXT), len(sheet.source))
    cells = sheet.cells
    text = np.column_stack([cells.text[:, used][rows], labels, cells.text[:, hours].ravel()])
    typed = np.zeros(text.shape, bool)
    typed[:, -1] = cells.typed[:, hours].ravel()
    names = [sheet.names[i] for i in used] + ["period", "value"]
    return replace(
        sheet,
        names=names,
        captions=[[] for _ in names],
        cells=Cells(text, typed, cells.rows[rows], cells.facts | {"layout": "a row for each day"}),
        source=sheet.source[rows],
    )
