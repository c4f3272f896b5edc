"""Time zones, applied to whole arrays of seconds since 1970."""

import re
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from market.core.arrays import Array, Bools, Ints
from market.core.errors import InputError, suggest
from scenarios.readers.files.stamps import DAY_S, HOUR_S

_OFFSET = r"(?: ?([-+]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?(?!\d))?"
# Anywhere in a name, but not in Dutch, outcome, outputcap or mgmt.
_UTC = r"(?:(?!(?<=d)utch|(?<=o)utc[ou]|(?<=p)utca)utc|(?<!m)gmt|zulu|universal[ _]?time)"


def moment(seconds: int) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=int(seconds))


def fixed_zone(seconds: float) -> tzinfo:
    return timezone(timedelta(seconds=seconds))


@dataclass(frozen=True)
class LocalTime:
    """The clock on the wall: a zone's, or the one that a file's changing offsets trace."""

    zone: tzinfo
    changes: tuple[tuple[int, int], ...] = ()
    """From which time on the wall each offset holds, both in seconds."""

    def to_utc(self, wall: datetime) -> datetime:
        zone = self.zone
        if self.changes:
            passed = bisect_right(self.changes, wall, key=lambda change: moment(change[0]))
            zone = fixed_zone(self.changes[max(passed - 1, 0)][1])
        return wall.replace(tzinfo=zone).astimezone(UTC)

    def __str__(self) -> str:
        offsets = sorted({offset for _, offset in self.changes})
        return " and ".join(map(str, map(fixed_zone, offsets))) or str(self.zone)


def offset_changes(utc_s: Ints, offset_s: Array) -> tuple[tuple[int, int], ...]:
    """The `LocalTime.changes` of rows that state their offsets."""
    order = np.argsort(utc_s)
    utc_s, offsets = utc_s[order], offset_s[order].astype(np.int64)
    firsts = np.flatnonzero(np.diff(offsets, prepend=np.inf))
    changes = zip((utc_s + offsets)[firsts].tolist(), offsets[firsts].tolist(), strict=True)
    return tuple(changes) if len(firsts) > 1 else ()


def _zone_of(match: re.Match[str]) -> tzinfo:
    size = int(match[2] or 0) * HOUR_S + int(match[3] or 0) * 60
    return fixed_zone(-size if match[1] == "-" else size)


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def find_zone(name: str, place: object) -> tzinfo:
    """The zone called Europe/Berlin, UTC, UTC+1 or +05:30, in any letter case."""
    key = name.strip().lower()
    if key and (match := re.fullmatch(rf"(?:utc|gmt|z)?{_OFFSET}", key)):
        return _zone_of(match)
    names = _zone_names()
    if (key := key.replace(" ", "_")) in names:
        return ZoneInfo(names[key])
    cities = [known for known in names.values() if known.lower().endswith(f"/{key}")]
    hint = f"did you mean '{cities[0]}'? " if cities else suggest(name, names.values())
    raise InputError(
        f"{place}: unknown `timezone` '{name}'; {hint.partition('Valid:')[0]}"
        "Write it like Europe/Berlin, UTC or UTC+1"
    )


def zone_in_header(header: str) -> tzinfo | None:
    """Only UTC counts: a header that says CET may or may not include summer time."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower().replace("−", "-")
    text = re.sub(r"[ _]?plus[ _]?(?=\d)", "+", re.sub(r"[ _]?minus[ _]?(?=\d)", "-", text))
    zones = {_zone_of(match) for match in re.finditer(_UTC + _OFFSET, text)}
    other = re.search(r"\b(?!l[ao]st|f?cst|post|dst)[a-z]{1,2}[sd]t\b|offset", text)
    return zones.pop() if len(zones) == 1 and not other else None


def zone_in_title(title: str, column: str) -> tzinfo | None:
    """The zone in `All times are in UTC`, `Time zone: GMT+1` or `<column> in UTC`."""
    subject = re.escape(column.lower()) or "time"
    if "local" not in subject:
        subject += r"|times?|time ?stamps?|time ?zone|hours|dates|zeitzone|tz"
    link = r"(?:[^\w\n]{1,6}(?:are|is|in|given|shown|ending|beginning))*[^\w\n]{1,6}"
    pattern = rf"(?<!\w)(?<!local )(?:{subject}){link}({_UTC}{_OFFSET})(?P<rest>.*)"
    said = re.search(pattern, title.lower().replace("−", "-"))
    # A date follows a time of export, and a place follows a winter offset in Windows' names.
    if not said or re.match(r"\W*\d|\) \w", said["rest"]):
        return None
    return zone_in_header(f"{column} {said[1]}{re.split('[|,;]', said['rest'])[0]}")


def _offsets(wall: Ints, zone: tzinfo, fold: int) -> Ints:
    def offset(seconds: int) -> int:
        found = moment(seconds).replace(tzinfo=zone, fold=fold).utcoffset()
        return int(found.total_seconds()) if found else 0

    return _by_day(wall, offset)


def _by_day(times: Ints, offset: Callable[[int], int]) -> Ints:
    """Ask the zone twice a day, and for each row only on the days when its answer changes."""
    days, inverse = np.unique(times // DAY_S, return_inverse=True)
    first = np.array([offset(day * DAY_S) for day in days.tolist()], dtype=np.int64)
    last = np.array([offset((day + 1) * DAY_S - 1) for day in days.tolist()], dtype=np.int64)
    result = first[inverse]
    changing = np.flatnonzero((first != last)[inverse])
    result[changing] = [offset(time) for time in times[changing].tolist()]
    return result


def to_utc(wall: Ints, zone: tzinfo, second: Bools) -> tuple[Ints, Bools, Bools]:
    """UTC, which clock times exist, and which occur twice. `second` picks the later of two."""
    before, after = _offsets(wall, zone, 0), _offsets(wall, zone, 1)
    return wall - np.where(second, after, before), before >= after, before > after


def standard_offset_s(zone: tzinfo, utc_s: int) -> int:
    """How far the zone's winter clock is ahead of UTC at that moment."""
    local = moment(utc_s).replace(tzinfo=fixed_zone(0)).astimezone(zone)
    none = timedelta(0)
    # Ireland's winter is listed as a negative summer time.
    winter = min(datetime(local.year, 1, 15, tzinfo=zone).dst() or none, none)
    return int(((local.utcoffset() or none) - (local.dst() or none) + winter).total_seconds())
