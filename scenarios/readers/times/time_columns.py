"""Which columns tell the time, by their content first and their headers second."""

import re
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from itertools import pairwise

import numpy as np

from market.core.errors import InputError
from scenarios.readers.files.cells import shown, words
from scenarios.readers.files.kinds import usual_kind
from scenarios.readers.files.numbers import parse_number
from scenarios.readers.files.sheets import Sheet
from scenarios.readers.files.stamps import (
    is_stamp,
    parse_clock,
    parse_period,
    period_columns,
    split_stamp,
)
from scenarios.readers.times.zones import zone_in_header, zone_in_title

_ROLES = {
    "year": "year yr yyyy jahr ano anno annee jaar ar rok год 年 년 연도",
    "month": "month mo mm monat mes mese mois maand maned месяц 月 월",
    "day": "day dy dd tag dia giorno jour dag день 日 일",
    "minute": "minute minutes min minuto минута 分 분",
    "hour": "hour hours hr hh h he hb stunde hora ora heure uur timme godzina час 時 时 小时 시",
    "period": "period periods periodo periode interval sp isp ptu mtu quarter slot step timestep t "
    "период интервал 时段 時刻コード コマ",
    "time": "time zeit uhrzeit tid tijd date datum fecha data datetime timestamp epoch unix "
    "время дата 时间 时刻 日期 時間 時刻 日時 日付 시간 거래시간 일시 날짜",
}
_ROLE_OF = {words(word): role for role, names in _ROLES.items() for word in names.split()}
_FILLERS = frozenset(
    re.findall(
        r"\w+",
        "delivery settlement trading operating opr market local of the ending end beginning start "
        "starting number no nr id index utc gmt cet cest est ept pst stamp s ms",
    )
)
_ENDS = re.compile(
    r"\b(end(ing|s|ed|e|zeit)?|he|to|until|bis|fin|fine|fim|hasta|till|stop|eind|slut|конец)\b"
    r"|оконча|结束|終了|종료"
)
_BEGINS = re.compile(
    r"\b(start(ing|s|zeit)?|begin(ning|n)?|hb|from|von|anfang|debut|inicio|inizio|desde)\b"
    r"|начал|开始|開始|시작"
)
_RUN_TOGETHER = (
    "interval|period|hour|timestamp|time|date|settlement|delivery|trading|local|utc|gmt"
    "|ending|end|beginning|begin|starting|start|from|to|dt|ts|id"
)
ASIDE = re.compile(r"publi|creat|updat|issue|version|modifi|changed|emisi|export|generated|printed")
"""Words for when a file was made, which is not the time of its values."""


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
    """The words of `GMTIntervalEnd` and `INTERVALENDTIME_GMT` alike."""
    text = words(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name[:200]))
    return " ".join(
        " ".join(re.findall(_RUN_TOGETHER, word))
        if re.fullmatch(f"(?:{_RUN_TOGETHER})+", word)
        else word
        for word in text.split()
    )


def marks_end(name: str) -> bool:
    return bool(_ENDS.search(_header_words(name))) and not marks_start(name)


def marks_start(name: str) -> bool:
    return bool(_BEGINS.search(_header_words(name)))


def _named_role(name: str) -> str | None:
    """The role of `Delivery Hour` or `SETTLEMENTPERIOD`, but none for `Day-ahead price`."""
    text = _header_words(re.split(r"[\[(]", name)[0])
    text = re.sub(r"^(settlement|delivery|trading)", " ", text)
    parts = [part for part in text.split() if part not in _FILLERS]
    if parts in (["hour", "day"], ["time", "day"], ["time", "step"], ["time", "period"]):
        return "hour" if parts[1] == "day" else "period"
    roles = {_ROLE_OF.get(part) for part in parts}
    return roles.pop() if len(roles) == 1 else None


def _counts(sheet: Sheet, column: int, firsts: range = range(2)) -> bool:
    """Whether a column mostly goes up by one, and holds one of these numbers."""
    numbers = [parse_period(cell) for cell in sheet.cells.text[:48, column].tolist()]
    steps = [b - a for a, b in pairwise(numbers) if a is not None and b is not None]
    return len(steps) > 3 and steps.count(1) > 0.8 * len(numbers) and bool({*firsts} & {*numbers})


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
    firsts = range(24 if role == "hour" else 2)
    if (
        role in ("hour", "period")
        and len(name) < 3
        and column
        and not _counts(sheet, column, firsts)
    ):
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


def has_times(sheet: Sheet, column: int) -> bool:
    """Whether the time in a column of dates varies, apart from its offset."""
    parts = [split_stamp(cell) for cell in sheet.sample(column)]
    clocks = [parse_clock(part[1] or "0") for part in parts if part]
    return len({clock.seconds for clock in clocks if clock}) > 1


def stated_zone(sheet: Sheet, times: list[int]) -> tzinfo | None:
    """The zone in the header of the times or in a title, or in a column that always says UTC."""
    texts = [sheet.names[i] for i in times]
    # A caption with a date in it tells when the file was made, and not what its clock is.
    texts += [text for i in times for text in sheet.captions[i] if not re.search(r"\d{4}", text)]
    if zone := zone_in_header(" ".join(texts)) or zone_in_title(sheet.titles[0], texts[0]):
        return zone
    for column in np.flatnonzero((sheet.cells.text[0] == "UTC") | (sheet.cells.text[0] == "GMT")):
        if (sheet.cells.text[:, column] == sheet.cells.text[0, column]).all():
            return None if "local" in texts[0].lower() else UTC
    return None


def _merit(sheet: Sheet, column: int, zoned: bool) -> tuple[bool, ...]:
    """Of several columns of times, the best is a start that moves on and names its zone.

    Where the case gives the market's zone, any column that fixes the instant beats a local one.
    """
    name, sample = sheet.names[column], sheet.sample(column)
    parts = split_stamp(sample[0])
    clock = parse_clock(parts[1]) if parts else None
    offset = clock.offset_s if clock else None
    return (
        not ASIDE.search(name.lower()),
        has_times(sheet, column),
        zoned and (offset is not None or stated_zone(sheet, [column]) is not None),
        not marks_end(name),
        bool(offset),
        offset is not None or zone_in_header(name) is not None,
        "local" in name.lower(),
    )


def find_time_columns(sheet: Sheet, chosen: list[int] | None, zoned: bool = False) -> TimeColumns:
    """The time columns among those `chosen`, or else among all."""
    candidates = list(range(min(len(sheet.names), 200)))
    roles = {
        i: role for i in (candidates if chosen is None else chosen) if (role := _role(sheet, i))
    }
    if chosen is not None:
        return _combine(sheet, {i: roles.get(i, "period") for i in chosen}, zoned)
    if not {"stamp", "serial", "year"} & set(roles.values()):
        roles |= {i: role for role, i in _unnamed_date(sheet).items()}
    if not {"clock", "hour", "period"} & set(roles.values()):
        after = max(roles, default=-1) + 1
        free = after in candidates and after not in period_columns(sheet.names)
        if free and after + 1 < len(sheet.names) and _counts(sheet, after):
            roles[after] = "period"
    columns = _combine(sheet, roles, zoned)
    if not columns.dated:
        _refuse_unread_times(sheet, [i for i in candidates if i not in roles])
    return columns


def _combine(sheet: Sheet, roles: dict[int, str], zoned: bool) -> TimeColumns:
    used: dict[str, int] = {}
    for role in set(roles.values()):
        rivals = [i for i in roles if roles[i] == role]
        used[role] = max(rivals, key=lambda i: _merit(sheet, i, zoned)) if rivals[1:] else rivals[0]
    within_day = {"clock"} if "clock" in used else {"hour", "minute", "period"}
    if "stamp" in used:
        keep = {"stamp"} if has_times(sheet, used["stamp"]) else {"stamp", *within_day}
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
