"""What a cell holds."""

import re
from collections import Counter
from functools import lru_cache

from scenarios.readers.files.cells import is_units
from scenarios.readers.files.numbers import is_number
from scenarios.readers.files.stamps import is_clock, is_stamp

MISSING = re.compile(r"[-–—?*.]*|n[/.]?[ae]\.?|nan|null|none|-?inf|#[A-Z/0]+[!?]?", re.IGNORECASE)
_TIMES = ("stamp", "clock")


@lru_cache(maxsize=4096)
def kind(text: str) -> str:
    """`stamp`, `clock`, `number`, `missing` or `text`."""
    if len(text) > 100:
        return "text"
    if MISSING.fullmatch(text):
        return "missing"
    if is_number(text):
        return "number"
    return "stamp" if is_stamp(text) else "clock" if is_clock(text) else "text"


def gives_units(row: list[str], below: list[str]) -> bool:
    """Whether a row holds the units of the next, which may include a factor, or 1 for a ratio."""
    timed = any(kind(value) in _TIMES for value in below)
    if set(row) <= {"", "-"}:  # no units, or no values: only a missing time tells
        return timed
    plain = ("text", "missing", "number") if timed else ("text", "missing")
    return is_units(row) or (
        all(cell == "1" or kind(cell) in plain for cell in row)
        and any(
            is_units([cell]) and kind(value) in (*_TIMES, "number")
            for cell, value in zip(row, below, strict=True)
        )
    )


def usual_kind(cells: list[str]) -> str:
    """What most of these cells hold."""
    kinds = Counter(found for cell in cells if (found := kind(cell)) != "missing")
    return max(kinds, key=lambda k: (kinds[k], k != "text")) if kinds else "missing"
