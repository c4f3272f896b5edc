"""What a cell holds."""

import re
from collections import Counter
from functools import lru_cache

from scenarios.readers.files.numbers import is_number
from scenarios.readers.files.stamps import is_clock, is_stamp

MISSING = re.compile(r"[-–—?*.]*|n[/.]?[ae]\.?|nan|null|none|-?inf|#[A-Z/0]+[!?]?", re.IGNORECASE)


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


def usual_kind(cells: list[str]) -> str:
    """What most of these cells hold."""
    kinds = Counter(found for cell in cells if (found := kind(cell)) != "missing")
    return max(kinds, key=lambda k: (kinds[k], k != "text")) if kinds else "missing"
