"""Tables with an item in each row: units, lines, loads, ranking criteria."""

import math
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from market.core.errors import InputError
from scenarios.readers.files.cells import Cells, is_units, shown, words
from scenarios.readers.files.formats import read_cells
from scenarios.readers.files.kinds import gives_units
from scenarios.readers.files.numbers import column_numbers, is_number

_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "totale")


@dataclass(frozen=True)
class ParsedTable:
    """The rows under a header."""

    columns: list[str]
    """The trimmed headers. A first column with no header is named by the empty text."""
    rows: list[dict[str, int | float | str | None]]
    """Numbers as numbers, empty cells as None, and other cells as trimmed text."""
    texts: list[dict[str, str]]
    """The same cells as trimmed text, for names such as 007."""
    row_numbers: list[int]
    """Each row's number as the user sees it in the file."""
    notes: list[str] = field(default_factory=list)
    """What the user must be told: rows that were left out, and marks that were assumed."""


def read_table(
    path: Path | str,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
) -> ParsedTable:
    """Read a CSV, TSV, Excel or Parquet table. The settings are those of `SeriesFile`."""
    path = Path(path)
    if decimal not in (None, ".", ","):
        raise InputError(f"{path}: `decimal` is '.' or ',', not {shown(decimal)}")
    cells = read_cells(path, sheet, encoding, separator)
    top = _header(cells) if header_row is None else cells.header_index(header_row, path)
    notes = list(cells.notes) + [
        f"{path}, row {cells.rows[row]}: left out as a title: {_joined(cells, row)}"
        for row in range(top)
    ]
    body = _without_remarks(cells.take(slice(top + 1, None)), cells.text[top].tolist(), path, notes)
    named = _named_columns(cells.text[top].tolist(), body, f"{path}, row {cells.rows[top]}", path)
    texts = [{name: row[column] for name, column in named.items()} for row in body.text.tolist()]
    rows: list[dict[str, int | float | str | None]] = [{} for _ in texts]
    for name, column in named.items():

        def place(row: int, name: str = name) -> str:
            return f"{path}, row {body.rows[row]}, column {shown(name)}"

        numbers, _ = column_numbers(body, column, decimal, place, notes)
        for row, text, number in zip(rows, texts, numbers.tolist(), strict=True):
            row[name] = _value(text[name], number)
    return ParsedTable(list(named), rows, texts, body.rows.tolist(), notes)


def _value(text: str, number: float) -> int | float | str | None:
    if math.isnan(number):
        return text or None
    return int(number) if text.lstrip("+-").isdecimal() and abs(number) < 2**53 else number


def _joined(cells: Cells, row: int) -> str:
    return shown(" ".join(cell for cell in cells.text[row].tolist() if cell))


def _header(cells: Cells) -> int:
    """The first row that names the columns in use below it, which a title does not."""
    filled = cells.text[:200] != ""
    counts = filled.sum(axis=1)
    head = cells.text[:50].tolist()
    wordy = [not any(map(is_number, row)) for row in head]
    for top, row in enumerate(head):
        first = next(cell for cell in row if cell)
        # A title with a separator in it is followed by a wider row that holds no numbers either.
        wider_below = any(
            counts[below] > counts[top] + (row[0] == "") and all(wordy[top + 1 : below + 1])
            for below in range(top + 1, len(head))
        )
        remark = first.startswith("# ") and top + 1 < len(head) and wordy[top + 1]
        if counts[top] >= min(2, counts.max()) and not wider_below and not remark:
            return top
    return 0


def _without_remarks(body: Cells, header: list[str], path: Path, notes: list[str]) -> Cells:
    """Leave out comments, a row of units, a closing total, and the header where it is repeated."""
    keep = np.ones(len(body.rows), bool)
    for index, row in enumerate(body.text.tolist()):
        comment = row[0].startswith("#") and not any(row[1:]) and len(header) > 1
        label = words(next(cell for cell in row if cell))
        total = 0 < index == len(keep) - 1 and label in _TOTALS
        # A row with a name of its own is an item, whatever its other cells say.
        units = index == 0 and len(row) > 1 and is_units([row[0].strip("-") or "unit"])
        units = units and gives_units(row, body.text[min(1, len(keep) - 1)].tolist())
        if comment or total or units or row == header:
            keep[index] = False
            notes.append(f"{path}, row {body.rows[index]}: left out: {_joined(body, index)}")
    return body.take(keep)


def _named_columns(header: list[str], body: Cells, place: str, path: Path) -> dict[str, int]:
    names = [" ".join(name.split()) for name in header]
    for name, count in Counter(names).items():
        if name and count > 1:
            raise InputError(f"{place}: the column {shown(name)} appears {count} times")
    first_named = next(column for column, name in enumerate(names) if name)
    named = {}
    for column, name in enumerate(names):
        used = np.flatnonzero(body.text[:, column] != "")
        if name or (used.size and column == first_named - 1):
            named[name] = column
        elif used.size:
            raise InputError(
                f"{path}, row {body.rows[used[0]]}, column {column + 1}: "
                f"{shown(body.text[used[0], column])} has no header above it. Name the column, "
                "put quotes round a cell that holds the separator, or set `header_row`"
            )
    return named
