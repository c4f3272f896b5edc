"""The cells of a file as text, before any meaning is given to them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from market.core.arrays import Bools, Ints
from market.core.errors import InputError

MAX_CELLS = 50_000_000
MAX_COLUMNS = 20_000

TEXT = np.dtypes.StringDType()
Texts = np.ndarray[Any, Any]
"""An array of TEXT, which takes a quarter of the memory of Python's strings."""

_UNIT = re.compile(
    r"[\[(].*[\])]|units?|-?|(?:[kMGT万]?k?W[ ·]?h?|[кМГ]?Вт[ ·*]?ч?|MVAr?|kV|Hz|[€$£%]|EUR|USD|GBP"
    r"|p\.?u\.?|h|min|kg|m/s|(?:°|deg ?)[CF]?|ratio|fraction)(?: ?/ ?\w{1,5})?"
    r"|\S{1,4} ?/ ?[kMGT]?Wh?"
    r"|(?:Africa|America|Asia|Australia|Europe|Pacific)/\w+"
    r"|(?:UTC|GMT)(?: ?[-+][\d:]+)?|CES?T|local(?: time)?|ISO ?8601|(?:yy|dd|mm|hh)[-ymdhst:./ ]+",
    re.IGNORECASE,
)

UNCALCULATED = "#UNCALCULATED"
"""The text of a formula that has no result."""
RECALCULATE = "open the workbook in a spreadsheet, recalculate it and save it"


@dataclass(frozen=True)
class Cells:
    """The rows of a file that are not empty."""

    text: Texts
    """Trimmed text, by row and column."""
    typed: Bools
    """Where the file stores a number as such, so that its text has a decimal point for sure."""
    rows: Ints
    """Each row's number as the user sees it."""
    facts: dict[str, object]
    notes: tuple[str, ...] = ()

    def take(self, index: Ints | Bools | slice) -> "Cells":
        return replace(self, text=self.text[index], typed=self.typed[index], rows=self.rows[index])

    def header_index(self, header_row: int, path: Path) -> int:
        if header_row not in self.rows:
            raise InputError(f"{path}: `header_row` is {header_row}, but that row is empty")
        return int(np.argmax(self.rows == header_row))


def check_size(rows: int, columns: int, path: Path) -> None:
    if rows * columns > MAX_CELLS or columns > MAX_COLUMNS:
        raise InputError(
            f"{path}: too large: the limits are {MAX_CELLS:,} cells and {MAX_COLUMNS:,} columns"
        )


def pack(rows: Iterable[Sequence[str]], path: Path) -> Texts:
    """Rows of any length as one array. Small batches keep memory low and the time linear."""
    source = iter(rows)
    blocks: list[Texts] = []
    width, count = 1, 0
    while batch := list(islice(source, 500)):
        width = max(width, *map(len, batch))
        count += len(batch)
        check_size(count, width, path)
        padded = [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in batch]
        blocks.append(np.strings.strip(np.array(padded, dtype=TEXT)))
    text = np.zeros((count, width), dtype=TEXT)
    for number, block in enumerate(blocks):
        text[500 * number : 500 * number + len(block), : block.shape[1]] = block
    return text


def words(text: str) -> str:
    """Text without case, accents or punctuation, for comparing names."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    bare = unicodedata.normalize("NFC", bare)  # Korean syllables come apart too
    return " ".join(re.findall(r"[^\W_]+", bare.casefold()))


def is_units(row: list[str]) -> bool:
    """Whether a row holds nothing but units, such as MW or [EUR/MWh]."""
    return any(cell.strip("-") for cell in row) and all(_UNIT.fullmatch(c[:100]) for c in row)


def shown(text: object) -> str:
    """A cell as quoted in a message: short, and without control characters."""
    whole = str(text)
    return repr(whole if len(whole) <= 60 else whole[:57] + "...")
