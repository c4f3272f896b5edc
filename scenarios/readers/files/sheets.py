"""The rows of a series file, or of a folder of them, under named columns."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from market.core.arrays import Bools, Ints
from market.core.errors import InputError
from scenarios.readers.files.cells import TEXT, Cells, check_size, shown, words
from scenarios.readers.files.formats import read_cells
from scenarios.readers.files.headers import find_header
from scenarios.readers.files.kinds import MISSING
from scenarios.readers.settings import SeriesFile

MAX_FILES = 20_000

HEADERS_BY_TITLE = {"marginalpdbc": ["year", "month", "day", "period", "PT", "ES"]}
"""Column names for files that have a title in place of a header."""

_NOT_DATA = re.compile(r"(readme|licen[cs]e).*|.*\.(md|pdf|py|ya?ml|json|html?|png)", re.IGNORECASE)
_HIDDEN = re.compile(r"[.~].*|thumbs\.db|desktop\.ini", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """Rows of data under named columns."""

    path: Path
    names: list[str]
    """Headers. Without a header row, positions from 1."""
    captions: list[list[str]]
    """For each column, what other rows of a tall header say about it, such as its unit."""
    cells: Cells
    files: tuple[Path, ...]
    source: Ints
    """For each row, its index in `files`."""
    notes: tuple[str, ...]

    def take(self, index: Ints | Bools) -> "Sheet":
        return replace(self, cells=self.cells.take(index), source=self.source[index])

    def place(self, row: int, column: int | None = None) -> str:
        """Where a row or a cell is, for a message."""
        place = f"{self.files[self.source[row]]}, row {self.cells.rows[row]}"
        if column is None:
            return place
        return f"{place}, column {shown(self.names[column]) if self.names[column] else column + 1}"

    def sample(self, column: int) -> list[str]:
        """Some filled cells from all over a column."""
        text = self.cells.text[:, column]
        cells = text[:20].tolist() + text[20 :: len(text) // 40 + 1].tolist()
        return [cell for cell in cells if not MISSING.fullmatch(cell)]


def read_sheet(path: Path, spec: SeriesFile) -> Sheet:
    """One file, or every data file of a folder as one."""
    if not path.is_dir():
        return _read_file(path, spec)
    try:
        entries = [entry for entry in path.iterdir() if not _HIDDEN.fullmatch(entry.name)]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(entries) > MAX_FILES:
        raise InputError(f"{path}: the folder holds more than the limit of {MAX_FILES:,} files")
    entries.sort(key=lambda entry: re.sub(r"\d+", lambda n: n[0].zfill(20), entry.name.lower()))
    others = [entry for entry in entries if entry.is_dir() or _NOT_DATA.fullmatch(entry.name)]
    sheets, rows = [], 0
    for entry in entries:
        if entry not in others:
            sheets.append(_read_file(entry, spec))
            rows += len(sheets[-1].source)
            check_size(rows, len(sheets[-1].names), path)
    if not sheets:
        raise InputError(f"{path}: the folder holds no data files")
    notes = [f"{entry}: left out, as it is not a data file" for entry in others[:20]]
    return _join(path, sheets, notes)


def _join(path: Path, sheets: list[Sheet], notes: list[str]) -> Sheet:
    first = sheets[0]
    wanted = [words(name) for name in first.names]
    text, typed = [], []
    for sheet in sheets:
        names = [words(name) for name in sheet.names]
        if sorted(names) != sorted(wanted):
            raise InputError(
                f"{sheet.path}: its columns ({shown(', '.join(sheet.names))}) differ from those "
                f"of {first.path.name} ({shown(', '.join(first.names))})"
            )
        order = np.argsort(names, kind="stable")[np.argsort(np.argsort(wanted, kind="stable"))]
        text.append(sheet.cells.text[:, order])
        typed.append(sheet.cells.typed[:, order])
    rows = np.concatenate([sheet.cells.rows for sheet in sheets])
    facts = first.cells.facts | {"files": len(sheets)}
    cells = Cells(np.concatenate(text), np.concatenate(typed), rows, facts)
    source = np.repeat(np.arange(len(sheets)), [len(sheet.source) for sheet in sheets])
    inner = [note for sheet in sheets for note in sheet.notes]
    notes += inner[:3] + [f"{path}: and {len(inner) - 3} more such notes"] * (len(inner) > 3)
    files = tuple(sheet.path for sheet in sheets)
    return Sheet(path, first.names, first.captions, cells, files, source, tuple(notes))


def _read_file(path: Path, spec: SeriesFile) -> Sheet:
    cells = read_cells(path, spec.sheet, spec.encoding, spec.separator)
    width = int(np.flatnonzero((cells.text != "").any(axis=0))[-1]) + 1
    cells = replace(cells, text=cells.text[:, :width], typed=cells.typed[:, :width])
    top, start = find_header(cells, spec.header_row, path)
    above = cells.text[:start].tolist()
    if top is None:
        known = HEADERS_BY_TITLE.get(words(" ".join(above[0]))) if above else None
        names = known if known and len(known) == width else [str(n + 1) for n in range(width)]
    else:
        names = [" ".join(name.split()) for name in above[top]]
    tall = [
        row
        for i, row in enumerate(above)
        if top is not None and i != top and (i > top or sum(map(bool, row)) > 1)
    ]
    captions = [[row[column] for row in tall if row[column]] for column in range(width)]
    body = cells.take(slice(start, None))
    keep = ~np.strings.startswith(body.text[:, 0], "# ")
    if top is not None:
        again = np.flatnonzero(body.text[:, -1] == above[top][-1])
        keep[again] &= (body.text[again] != cells.text[top]).any(axis=1)
    facts = cells.facts | {"header_row": None if top is None else int(cells.rows[top])}
    body = replace(body if keep.all() else body.take(keep), facts=facts)
    if not len(body.rows):
        raise InputError(f"{path}: there are no values under the header")
    notes = [f"{path}: {(~keep).sum()} comments or repeated headers left out"] * (not keep.all())
    if width == 1 and top:
        notes.append(f"{path}, row {cells.rows[top]}: {shown(names[0])} is taken as the header")
    source = np.zeros(len(body.rows), np.int64)
    sheet = Sheet(path, names, captions, body, (path,), source, (*cells.notes, *notes))
    _check_overflow(sheet)
    return sheet


def _check_overflow(sheet: Sheet) -> None:
    """An unquoted 1,234 in a comma-separated file pushes every later cell one place on."""
    if sheet.cells.facts.get("separator") != ",":
        return
    filled = sheet.cells.text[:, -1] != ""
    rare = sheet.cells.facts["header_row"] is None and filled.mean() < 0.5
    if filled.any() and (rare or not sheet.names[-1]):
        raise InputError(
            f"{sheet.place(int(filled.argmax()))}: there are more cells than columns. Put quotes "
            "round numbers that hold a comma, or set `separator` or `header_row`"
        )


def with_column(sheet: Sheet, name: str, text: list[str]) -> Sheet:
    """The sheet with one more column."""
    cells = replace(
        sheet.cells,
        text=np.column_stack([sheet.cells.text, np.array(text, dtype=TEXT)]),
        typed=np.column_stack([sheet.cells.typed, np.zeros(len(text), bool)]),
    )
    return replace(sheet, names=[*sheet.names, name], captions=[*sheet.captions, []], cells=cells)
