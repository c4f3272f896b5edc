"""Hours of the day as users write them, and the named periods of a tariff."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import BeforeValidator

from market.core.time_axis import HOURS_A_DAY


def _read_hours(value: object) -> list[int]:
    hours: list[int] = []
    items = value if isinstance(value, list | tuple | range) else str(value).split(",")
    for item in items:
        found = re.fullmatch(r"\s*(\d+)\s*(?:[-–]\s*(\d+)\s*)?", str(item))
        if not found:
            raise ValueError(f"'{item}' is not an hour, such as 7, or a range, such as 8-15")
        first, last = int(found[1]), int(found[2] or found[1])
        if max(first, last) >= HOURS_A_DAY:
            raise ValueError(f"'{item}' is outside the day, whose hours are numbered 0 to 23")
        hours += [(first + step) % HOURS_A_DAY for step in range((last - first) % HOURS_A_DAY + 1)]
    return sorted(set(hours))


Hours = Annotated[list[int], BeforeValidator(_read_hours, list[int | str] | int | str)]
"""Hours from 0 to 23, singly or as ranges that include both ends: `[7, 18-21]` or `22-5`."""


def period_faults(periods: Mapping[str, Sequence[int]]) -> list[str]:
    """What keeps the periods from holding each hour of the day exactly once."""
    hours_by_owners: dict[tuple[str, ...], list[str]] = {}
    for hour in range(HOURS_A_DAY):
        owners = tuple(name for name, hours in periods.items() if hour in hours)
        hours_by_owners.setdefault(owners, []).append(str(hour))
    faults = [f"periods.{name}: has no hours" for name, hours in periods.items() if not hours]
    for owners, listed in hours_by_owners.items():
        which = f"hour{'s' * (len(listed) > 1)} {', '.join(listed)}"
        if not owners:
            faults.append(f"periods: no period holds {which}")
        elif len(owners) > 1:
            faults.append(f"periods: {' and '.join(owners)} overlap in {which}")
    return faults
