"""Finding the header of a series file, among titles, units and remarks."""

from pathlib import Path

from market.core.errors import InputError
from scenarios.readers.files.cells import Cells, is_units, shown
from scenarios.readers.files.kinds import kind, usual_kind


def find_header(cells: Cells, header_row: int | None, path: Path) -> tuple[int | None, int]:
    """The index of the header, if there is one, and that of the first row of data."""
    if header_row == 0:
        return None, 0
    head = cells.text[:200, :40].tolist()
    if header_row is None:
        top, start = _guess_header(head, path)
        if top is None:
            return None, start
    else:
        top = cells.header_index(header_row, path)
    start = top + 1
    while start < len(head) and _continues_header(head[start]):
        start += 1
    return top, start


def _continues_header(row: list[str]) -> bool:
    kinds = [kind(cell) for cell in row if cell]
    return is_units(row) or (len(row) > 1 and "text" in kinds and set(kinds) <= {"text", "missing"})


def _guess_header(head: list[list[str]], path: Path) -> tuple[int | None, int]:
    """Data starts where the leading column starts to hold what it holds further down."""
    below = head[len(head) // 2 :]
    usual = [usual_kind(list(column)) for column in zip(*below, strict=True)]
    leads = [usual.index(wanted) for wanted in ("stamp", "clock", "number") if wanted in usual]
    if not leads:
        raise InputError(
            f"{path}: no column of numbers was found; a row reads {shown(' | '.join(head[-1]))}. "
            "Check the file, or set `separator` or `header_row`"
        )
    lead = leads[0]
    filled = [sum(map(bool, row)) for row in head]
    width = sorted(filled[len(head) // 2 :])[len(below) // 2]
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
    # A block about the site, with its own header and numbers, may come before the real header.
    figures = [i for i in range(start) if any(kind(cell) == "number" for cell in head[i])]
    last = max(figures, default=-1)
    wide = [i for i in wide if i > last and names[i] > 1 and not is_units(head[i])] or wide
    if wide:
        return max(wide, key=lambda i: (not is_units(head[i]), names[i], i)), start
    while start and all(kind(cell) == "missing" for cell in head[start - 1]):
        start -= 1
    return None, start
