"""Finding the tables of a series file, and their headers among titles, units and remarks."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from market.core.arrays import Ints
from market.core.errors import InputError
from scenarios.readers.files.cells import Cells, is_units, shown
from scenarios.readers.files.kinds import gives_units, kind, usual_kind
from scenarios.readers.files.stamps import period_columns

_DATA = ("stamp", "clock", "number")
_MOST_TITLES = 6
_MOST_DETAILS = 24
_MOST_WORDY_ROWS = 100_000


def split_tables(cells: Cells) -> list[Cells]:
    """The tables that stand one under another, each with its titles."""
    marks = cells.text[:, 0]
    if marks[0] in ("C", "I") and ((marks == "C") | (marks == "I") | (marks == "D")).all():
        # AEMO marks each row as a comment, a header (I) or data.
        cells = cells.take(marks != "C")
        starts = np.flatnonzero(cells.text[:, 0] == "I").tolist()
    else:
        starts = _table_starts(cells)
    return [cells.take(slice(a, b)) for a, b in pairwise([0, *starts[1:], len(cells.rows)])]


def _wordy_rows(cells: Cells) -> Ints:
    """The rows in which no cell begins with a digit."""
    rows = np.arange(len(cells.rows))
    for column in cells.text.T[:40]:
        text = column[rows]
        rows = rows[(text < "0") | (text >= ":")]
    return rows


def _table_starts(cells: Cells) -> list[int]:
    """A table begins at a row of names that has data above and below it."""
    text, starts = cells.text, [0]
    if (top := _evident_header(cells)) is not None:
        again = np.flatnonzero((text[top + 1 :, :23] == text[top, :23]).all(axis=1)) + top + 1
        return starts + [_first_title(cells, row, top + 1) for row in again.tolist()]
    headers: list[list[str]] = []
    first = None  # the first row of data in the present table
    for row in _wordy_rows(cells)[:_MOST_WORDY_ROWS].tolist():
        names = text[row].tolist()
        if (data := _data_under(cells, row)) is None:
            continue
        if first is not None and first < row and not _are_details(cells, first, row):
            start = _first_title(cells, row, first)
            if start == row and names in headers:  # the header of each page
                continue
            starts.append(start)
            headers = []
        headers.append(names)
        first = data
    return starts


def _data_under(cells: Cells, row: int) -> int | None:
    """The first row of data under this one, if this one can be its header."""
    names = cells.text[row].tolist()
    if len({cell for cell in names[:40] if kind(cell) == "text"}) < 2:
        return None
    if _lead(names) is not None or is_comment(names):
        return None
    for index, below in enumerate(cells.text[row + 1 : row + 4].tolist(), row + 1):
        if _lead(below) is not None:
            return index if 2 * sum(map(bool, names)) > sum(map(bool, below)) else None
    return None


def _are_details(cells: Cells, first: int, end: int) -> bool:
    """A few lines at the top about the site or the export belong to the table below them."""
    if end - first <= 3:
        return end < _MOST_DETAILS
    return (
        end < _MOST_DETAILS
        and usual_kind(cells.text[first:end, 0].tolist()) == "text"
        and (usual_kind(cells.text[first:end, 1].tolist()) not in ("stamp", "clock"))
    )


def _lead(row: list[str]) -> int | None:
    return next((i for i, cell in enumerate(row[:40]) if kind(cell) in _DATA), None)


def is_comment(row: list[str]) -> bool:
    """Whether a row begins with #, and not as #N/A or a column of row numbers does."""
    return row[0].startswith("#") and kind(row[0]) == "text" and len(row[0]) > 1


def _first_title(cells: Cells, header: int, first: int) -> int:
    """Where the titles over a header begin, below the table whose data begins at `first`."""
    lead = _lead(cells.text[first].tolist()) or 0
    usual, start = kind(cells.text[first, lead]), header
    for row in range(header - 1, max(first, header - 1 - _MOST_TITLES), -1):
        above = cells.text[row].tolist()
        apart = cells.rows[row] > cells.rows[row - 1] + 1 and sum(map(bool, above)) == 1
        if kind(above[lead]) == usual and not apart:
            break
        if not is_comment(above):
            start = row
    return start


def find_header(cells: Cells, header_row: int | None, path: Path) -> tuple[int | None, int]:
    """The index of the header, if there is one, and that of the first row of data."""
    if header_row == 0:
        return None, 0
    head = cells.text[:200, :40].tolist()
    if header_row is not None:
        top: int | None = cells.header_index(header_row, path)
    elif (top := _evident_header(cells)) is None:
        top, start = _guess_header(head, path)
    if top is None:
        return None, start
    start = top + 1
    while start < len(head) and _continues_header(head[start], head[min(start + 1, len(head) - 1)]):
        start += 1
    return top, start


def _evident_header(cells: Cells) -> int | None:
    """AEMO's marked header, or one of a day's periods, which may look like numbers."""
    if cells.text[:2, 0].tolist() == ["I", "D"]:
        return 0
    if cells.text.shape[1] < 24:
        return None
    for index, row in enumerate(cells.text[:20, :400].tolist()[: len(cells.rows) - 1]):
        if periods := period_columns(row):
            others = [cell for i, cell in enumerate(row) if i not in periods]
            values = usual_kind(cells.text[index + 1, periods].tolist()) != "text"
            return index if values and others and _lead(others) is None else None
        if sum(kind(cell) == "number" for cell in row) > 20:
            break
    return None


def _continues_header(row: list[str], below: list[str]) -> bool:
    kinds = {kind(cell) for cell in row if cell}
    names = len(row) > 1 and "text" in kinds and kinds <= {"text", "missing"}
    return names or gives_units(row, below)


def _guess_header(head: list[list[str]], path: Path) -> tuple[int | None, int]:
    """Data starts where the leading column starts to hold what it holds further down."""
    below = [row for row in head if not is_comment(row)] or head
    below = below[len(below) // 2 :]
    usual = [usual_kind(list(column)) for column in zip(*below, strict=True)]
    leads = [usual.index(wanted) for wanted in ("stamp", "clock", "number") if wanted in usual]
    if not leads:
        raise InputError(
            f"{path}: no column of numbers was found; a row reads {shown(' | '.join(head[-1]))}. "
            "Check the file, or set `separator` or `header_row`"
        )
    lead = leads[0]
    filled = [sum(map(bool, row)) for row in head]
    width = sorted(sum(map(bool, row)) for row in below)[len(below) // 2]
    leading = [kind(row[lead]) == usual[lead] for row in head]
    # A title may hold a date too, but then a wider row of names follows it.
    names = [sum(kind(cell) == "text" for cell in row) for row in head]
    start = next(
        i
        for i in range(len(head))
        if leading[i]
        and not any(
            names[j] > names[i] and filled[j] > filled[i] and not leading[j] and any(leading[j:])
            for j in range(i + 1, min(i + 6, len(head)))
        )
    )
    wide = [i for i in range(start) if 2 * filled[i] >= width and not leading[i]]
    wide = [i for i in wide if any(kind(cell) != "missing" for cell in head[i])]
    wide = [i for i in wide if not is_comment(head[i])] or wide
    # A block about the site, with its own header and numbers, may come before the real header.
    figures = [i for i in range(start) if any(kind(cell) == "number" for cell in head[i])]
    figures = [i for i in figures if not gives_units(head[i], head[start])]
    last = max(figures, default=-1)
    units = {i: is_units([cell for cell in head[i] if cell != "1"]) for i in wide}
    wide = [i for i in wide if i > last and names[i] > 1 and not units[i]] or wide
    if wide:
        # The commas of a title may cut it into more cells than the table has columns.
        return max(wide, key=lambda i: (not units[i], min(names[i], max(filled[start:])), i)), start
    while start and all(kind(cell) == "missing" for cell in head[start - 1]):
        start -= 1
    return None, start
