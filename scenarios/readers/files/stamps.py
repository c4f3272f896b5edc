"""The spellings of one date and of one time of day."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from scenarios.readers.files.cells import words

HOUR_S = 3600
DAY_S = 86_400

_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari января январь",
    "february februar fevrier febrero febbraio fevereiro februari февраля февраль",
    "march marz mrz mars marzo marco maart mrt marts марта",
    "april avril abril aprile апреля апрель",
    "may mai mayo maggio maio mei maj мая маи",
    "june juni juin junio giugno junho июня июнь",
    "july juli juillet julio luglio julho июля июль",
    "august aout agosto augustus augusti августа",
    "september septembre septiembre settembre setembro сентября сентябрь",
    "october oktober octobre octubre ottobre outubro октября октябрь",
    "november novembre noviembre novembro ноября ноябрь",
    "december dezember decembre diciembre dicembre dezembro desember декабря декабрь",
)
# Abbreviations with two common meanings, such as CST and IST, are left to the `timezone` setting.
_OFFSETS_H = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1},
    **{"cest": 2, "mesz": 2, "eet": 2, "eest": 3, "est": -5, "edt": -4, "mst": -7, "mdt": -6},
    **{"pst": -8, "pdt": -7, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "jst": 9},
}
_NAME = r"[^\W\d_]{3,10}\.?"
_DATE = (
    r"\d{4}[-/.年년] ?\d\d?[-/.月월] ?\d\d?(?!\d)[.日일]?"
    r"|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)(?!\d)\.?"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?(?:de )?{_NAME}[-/ ,]{{0,2}}(?:de )?(?:\d{{4}}|\d\d)(?!\d)"
    rf"|{_NAME}[-/ ]\d\d?(?:st|nd|rd|th)?[-/ ,]{{1,2}}(?:\d{{4}}|\d\d)(?!\d)"
    rf"|\d{{4}}[-/ ]{_NAME}[-/ ]\d\d?(?!\d)"
    r"|(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?![.,]\d)"
)
_STAMP = re.compile(
    rf"(?:[^\W\d_]{{2,12}}\.?,?\s+)??({_DATE})(?: ?г\.)?(?:T|,?\s+(?:at |- )?|[:_-])?(.*)"
)
_TIME_FIRST = re.compile(rf"(\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?),?\s+({_DATE})")
_SECOND_DATE = re.compile(rf"(?:\s*[-–—/]\s*|\s+(?:to|bis)\s+)(?:{_DATE}).*")
_CLOCK = re.compile(
    r"(?P<h>\d\d?)[ab]?(?:(?:[:.h]|[时時点시] ?)?(?P<m>\d\d)(?::?(?P<s>\d\d(?:[.,]\d+)?))?)?"
    r"(?: ?(?:h|uhr|[ab*x时時点시分분]))?(?: ?(?P<half>[ap])\.? ?m\.?)?"
    r"(?: ?\(?(?!to\b|bis\b)(?P<zone>z|[a-z]{2,4}t|utc|mes?z)\)?)?"
    r"(?: ?(?P<sign>[-+])(?P<oh>\d\d?)(?::?(?P<om>\d\d))?\)?(?: utc)?(?:\[[\w/]+\])?)?"
    r"(?P<range> ?(?:[-–—~～〜]|to|bis) ?(?:\d.*)?)?"
)
_PERIOD = re.compile(
    r"(?:[^\W\d_]{1,8}[ _.]{0,2})?(\d{1,7})(?:[.,]0+)?(?: ?[abx*hч时時点시])?", re.I
)


class TimeOfDay(NamedTuple):
    """A time of day. For a range, its start."""

    seconds: int
    offset_s: int | None = None
    is_range: bool = False
    maybe_end_s: int | None = None
    """In 04:00-05:00, the second part is an offset or the end of a range. Other rows tell."""


def split_stamp(text: str) -> tuple[str, str] | None:
    """The date in a cell and the text of its time, if it has a date."""
    if match := _STAMP.fullmatch(text):
        day, rest = match.groups()
        # Dropping the date at the end of a range leaves few distinct times to parse.
        if len(rest) > 14 and (end := _SECOND_DATE.search(rest)):
            start = rest[: end.start()]
            shared_zone = end[0].endswith(("UTC)", "UTC")) and "UTC" not in start
            rest = start + (" UTC -" if shared_zone else " -")
        return day, rest
    match = _TIME_FIRST.fullmatch(text)
    return (match[2], match[1]) if match else None


def dates_in(text: str) -> list[tuple[str, str]]:
    """Each date within a text, after the words that lead up to it."""
    parts = re.split(rf"(?<![\d.])({_DATE})", text[:1000])
    return [
        (lead, day) for lead, day in zip(parts[::2], parts[1::2], strict=False) if is_stamp(day)
    ]


def order_matters(text: str) -> bool:
    """Whether the date starts with two numbers of which either could be the day."""
    return re.match(r"\d\d?[-/.] ?\d", text) is not None


def parse_date(text: str, day_first: bool) -> int | None:
    """Days since 1970, or None for a date that does not exist."""
    numbers = re.findall(r"\d+", text)
    name = re.search(r"[a-zа-я]{3,}", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", words(text)))
    if len(numbers) != (2 if name else 3) and not text.isdecimal():
        return None
    if len(numbers) == 1:
        year, month, day = int(text[:4]), int(text[4:6]), int(text[6:])
    elif name:
        month = _month(name[0])
        day, year = map(int, numbers[::-1] if len(numbers[0]) == 4 else numbers)
    elif len(numbers[0]) == 4:
        year, month, day = map(int, numbers)
    else:
        month, day, year = map(int, numbers)
        day, month = (month, day) if day_first else (day, month)
    if year < 100:
        year += 2000 if year < 70 else 1900
    return day_number(year, month, day)


def day_number(year: int, month: int, day: int) -> int | None:
    """Days since 1970. Years far from today are slips of the hand."""
    try:
        return (date(year, month, day) - date(1970, 1, 1)).days if 1800 < year < 2300 else None
    except (ValueError, OverflowError):
        return None


def _month(name: str) -> int:
    found = [i for i, names in enumerate(_MONTHS, 1) if f" {name}" in f" {names}"]
    return found[0] if len(found) == 1 else 0


@lru_cache(maxsize=4096)
def parse_clock(text: str) -> TimeOfDay | None:
    """A time such as 13:05, 1:05:00 PM, 13:05+02:00, 13:05 CET or 13 - 14."""
    match = _CLOCK.fullmatch(" ".join(text.lower().replace("−", "-").split()))
    if not match:
        return None
    hour, minute = int(match["h"]), int(match["m"] or 0)
    second = round(float((match["s"] or "0").replace(",", ".")))
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p") if hour <= 12 else 99
    seconds = hour * HOUR_S + minute * 60 + second
    if minute > 59 or second > 60 or seconds > DAY_S:
        return None
    if not match["sign"]:
        hours = _OFFSETS_H.get(match["zone"])
        return TimeOfDay(seconds, None if hours is None else hours * HOUR_S, bool(match["range"]))
    size = int(match["oh"]) * HOUR_S + int(match["om"] or 0) * 60
    maybe_range = match["sign"] == "-" and not match["zone"] and not match["range"]
    offset = size if match["sign"] == "+" else -size
    return TimeOfDay(seconds, offset, bool(match["range"]), size if maybe_range else None)


def settle_ranges(clocks: list[TimeOfDay]) -> list[TimeOfDay]:
    """An offset takes one or two values in a column, while the end of a range moves on."""
    pairs = [(c.seconds, c.maybe_end_s) for c in clocks if c.maybe_end_s is not None]
    follows = all(0 < (end - start) % DAY_S <= HOUR_S for start, end in pairs)
    if not follows and len({end for _, end in pairs}) <= 2:
        return clocks
    return [c if c.maybe_end_s is None else TimeOfDay(c.seconds, is_range=True) for c in clocks]


def parse_period(text: str) -> int | None:
    """The number in 7, 7.0, H07, HE 7, Hour 7 or 3B."""
    match = _PERIOD.fullmatch(text)
    return int(match[1]) if match else None


def period_columns(names: list[str]) -> list[int]:
    """The columns whose headers are the periods of a day: 1 to 24, HE 1, 1시, 00:15 or 0 - 1."""
    if len(names) < 23:
        return []
    clocks = [i for i, name in enumerate(names) if is_clock(name) and parse_period(name) is None]
    if len(clocks) >= 23:
        return clocks
    found = {
        i: number for i, name in enumerate(names) if (number := parse_period(name)) is not None
    }
    numbers = set(found.values())
    whole_day = any(len(numbers) in (23 * n, 24 * n, 25 * n) for n in (1, 2, 4, 12))
    return list(found) if whole_day and max(numbers) <= len(numbers) + 1 else []


def is_stamp(text: str) -> bool:
    """Whether a cell holds a date, with or without a time."""
    parts = split_stamp(text) if len(text) < 100 else None
    if not parts or (parts[1] and not parse_clock(parts[1])):
        return False
    return parse_date(parts[0], True) is not None or parse_date(parts[0], False) is not None


def is_clock(text: str) -> bool:
    """Whether a cell holds a time of day that could not be a plain number."""
    plain = re.fullmatch(r"[\d.,]*[abx*]?|\d+ ?[时時点시]", text, re.IGNORECASE)
    return not plain and len(text) < 100 and parse_clock(text) is not None
