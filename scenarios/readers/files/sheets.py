"""The rows of a series file, or of a folder of them, under named columns."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count, pairwise
from pathlib import Path

import numpy as np

from market.core.arrays import Bools, Ints
from market.core.errors import InputError
from scenarios.readers.files.cells import TEXT, Cells, check_size, shown, words
from scenarios.readers.files.formats import read_cells
from scenarios.readers.files.headers import find_header, is_comment, split_tables
from scenarios.readers.files.kinds import MISSING, kind
from scenarios.readers.files.stamps import period_columns
from scenarios.readers.files.text import code_page_with
from scenarios.readers.settings import SeriesFile

MAX_FILES = 20_000

HEADERS_BY_TITLE = {"marginalpdbc": ["year", "month", "day", "period", "PT", "ES"]}
"""Column names for files that have a title in place of a header."""

_NOT_DATA = re.compile(r"(readme|licen[cs]e).*|.*\.(md|pdf|py|ya?ml|json|html?|png)", re.IGNORECASE)
_QUARTER = re.compile(r"^H(\d\d?)Q([1-4])$")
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
    """A file appears once for each of its tables."""
    source: Ints
    """For each row, its index in `files`."""
    titles: tuple[str, ...]
    """For each of `files`, the text above its header; then, after a form feed, the file's title."""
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


def read_sheets(path: Path, spec: SeriesFile) -> list[Sheet]:
    """The tables of a file or folder. Those with the same columns are joined."""
    files, notes = _data_files(path)
    by_file, rows = [], 0
    for file in files:
        by_file.append(_read_file(file, spec))
        rows += sum(len(sheet.source) for sheet in by_file[-1])
        check_size(rows, len(by_file[-1][0].names), path)
    alike: dict[tuple[str, ...], list[Sheet]] = {}
    for sheets in by_file:
        signatures = [_signature(tuple(sheet.names)) for sheet in sheets]
        if alike and not alike.keys() & signatures:
            first = by_file[0][0]
            raise InputError(
                f"{sheets[0].path}: its columns ({shown(', '.join(sheets[0].names))}) differ from "
                f"those of {first.path.name} ({shown(', '.join(first.names))})"
            )
        for signature, sheet in zip(signatures, sheets, strict=True):
            alike.setdefault(signature, []).append(sheet)
    return [
        _join(path, sheets, notes) if sheets[1:] or path.is_dir() else sheets[0]
        for sheets in alike.values()
    ]


@lru_cache(maxsize=64)
def _signature(names: tuple[str, ...]) -> tuple[str, ...]:
    """What tables share if they can be joined. Days differ in their number of periods."""
    periods = set(period_columns(list(names)))
    others = sorted(words(name) for i, name in enumerate(names) if i not in periods)
    return (*others, *["#periods"] * bool(periods))


def named_encoding(path: Path, spec: SeriesFile) -> str | None:
    """The encoding that is set, or the one that the names of columns and rows call for."""
    names = [spec.column or "", *spec.where, *spec.where.values()]
    if spec.encoding or "".join(names).isascii():
        return spec.encoding
    return code_page_with(names, _data_files(path)[0][0])


def _data_files(path: Path) -> tuple[list[Path], list[str]]:
    """The file, or a folder's data files in order, and notes of what is left out."""
    if not path.is_dir():
        return [path], []
    try:
        entries = [entry for entry in path.iterdir() if not _HIDDEN.fullmatch(entry.name)]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(entries) > MAX_FILES:
        raise InputError(f"{path}: the folder holds more than the limit of {MAX_FILES:,} files")
    entries.sort(key=lambda entry: re.sub(r"\d+", lambda n: n[0].zfill(20), entry.name.lower()))
    others = [entry for entry in entries if entry.is_dir() or _NOT_DATA.fullmatch(entry.name)]
    if len(others) == len(entries):
        raise InputError(f"{path}: the folder holds no data files")
    notes = [f"{entry}: left out, as it is not a data file" for entry in others[:20]]
    return [entry for entry in entries if entry not in others], notes


def _keys(names: Sequence[str]) -> list[tuple[str, int]]:
    """Names for matching columns, with those that repeat numbered."""
    seen: dict[str, count[int]] = defaultdict(count)
    return [(key, next(seen[key])) for key in map(words, names)]


def _join(path: Path, sheets: list[Sheet], notes: list[str]) -> Sheet:
    first = max(sheets, key=lambda sheet: len(sheet.names))
    places = {key: i for i, key in enumerate(_keys(first.names))}
    text, typed = [], []
    for sheet in sheets:
        order = [places.get(key, -1) for key in _keys(sheet.names)]
        if -1 in order:
            raise InputError(
                f"{sheet.place(0)}: the column {shown(sheet.names[order.index(-1)])} is not in "
                f"{first.path.name}"
            )
        text.append(np.zeros((len(sheet.source), len(places)), TEXT))
        typed.append(np.zeros(text[-1].shape, bool))
        text[-1][:, order], typed[-1][:, order] = sheet.cells.text, sheet.cells.typed
    rows = np.concatenate([sheet.cells.rows for sheet in sheets])
    facts = first.cells.facts | {"files": len({sheet.path for sheet in sheets})}
    cells = Cells(np.concatenate(text), np.concatenate(typed), rows, facts)
    source = np.repeat(np.arange(len(sheets)), [len(sheet.source) for sheet in sheets])
    inner = list(dict.fromkeys(note for sheet in sheets for note in sheet.notes))
    notes = notes + inner[:3] + [f"{path}: and {len(inner) - 3} more such notes"] * (len(inner) > 3)
    files, titles = zip(*((sheet.path, sheet.titles[0]) for sheet in sheets), strict=True)
    return Sheet(path, first.names, first.captions, cells, files, source, titles, tuple(notes))


def _read_file(path: Path, spec: SeriesFile) -> list[Sheet]:
    cells = read_cells(path, spec.sheet, spec.encoding, spec.separator)
    tables = [cells] if spec.header_row == 0 else split_tables(cells)
    if spec.header_row:
        tables = [table for table in tables if spec.header_row in table.rows] or [cells]
    sheets: list[Sheet] = []
    for table in tables:
        # What stands above one table may speak for those below it, as a date or a zone does.
        heading = "" if table.rows[0] == cells.rows[0] else _title(cells.text[:1].tolist())
        try:
            sheets += _side_by_side(_read_table(table, path, spec, heading))
        except InputError:
            if len(table.rows) > 3 or len(tables) == 1:  # a few rows are only remarks
                raise
    return sheets or [_read_table(cells, path, spec, "")]


def _side_by_side(sheet: Sheet) -> list[Sheet]:
    """Tables with times of their own, parted by an empty column or by the same header again."""
    names, text = sheet.names, sheet.cells.text
    dates = [i for i, cell in enumerate(text[0, :200].tolist()) if kind(cell) == "stamp"]
    starts = [
        i
        for before, i in pairwise(dates)
        if i > before + 1
        and (names[i] == names[before] != "" or not (names[i - 1] or (text[:, i - 1] != "").any()))
        and any(kind(cell) == "number" for cell in text[0, i + 1 : i + 3].tolist())
    ]
    if all((text[:, i] == text[:, dates[0]]).all() for i in starts):
        return [sheet]
    parts = []
    for part in map(slice, [0, *starts], [*starts, None]):
        cells = replace(sheet.cells, text=text[:, part], typed=sheet.cells.typed[:, part])
        table = replace(sheet, names=names[part], captions=sheet.captions[part], cells=cells)
        parts.append(table.take((cells.text != "").any(axis=1)))
    return parts


def _title(rows: list[list[str]]) -> str:
    lines = [" | ".join(filter(None, row)) for row in rows]
    # Details of a site may have their names in one row and their values in the next.
    lines += [
        f"{name}: {value}"
        for names, values in pairwise(rows)
        for name, value in zip(names, values, strict=True)
        if words(name) in ("timezone", "time zone")
    ]
    return "\n".join(lines)


def _read_table(cells: Cells, path: Path, spec: SeriesFile, heading: str) -> Sheet:
    top, start = find_header(cells, spec.header_row, path)
    title = _title(cells.text[: start if top is None else top].tolist())
    if top is not None and cells.facts.get("separator") == "tab":
        cells = _without_alignment(cells, top, start)
    comments = np.strings.startswith(cells.text[:, 0], "# ")
    if kind(cells.text[min(start, len(comments) - 1), 0]) in ("stamp", "clock"):
        comments = np.strings.startswith(cells.text[:, 0], "#")
        comments[comments] = list(map(is_comment, cells.text[comments].tolist()))
    comments[: start if top is None else top] = True
    comments[top or 0 : start] &= top is None
    used = (cells.text != "")[~comments]
    width = int(np.flatnonzero(used.any(axis=0)).max(initial=0)) + 1
    cells = replace(cells, text=cells.text[:, :width], typed=cells.typed[:, :width])
    above = cells.text[:start].tolist()
    if top is None:
        known = HEADERS_BY_TITLE.get(words(" ".join(above[0]))) if above else None
        names = known if known and len(known) == width else [str(n + 1) for n in range(width)]
    else:
        names = [_QUARTER.sub(_quarter_number, " ".join(name.split())) for name in above[top]]
    tall = [
        row
        for i, row in enumerate(above)
        if top is not None and i != top and (i > top or sum(map(bool, row)) > 1)
    ]
    captions = [[row[column] for row in tall if row[column]] for column in range(width)]
    body = cells.take(slice(start, None))
    keep = ~comments[start:]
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
    titles = (f"{title}\f{heading}",)
    sheet = Sheet(path, names, captions, body, (path,), source, titles, (*cells.notes, *notes))
    _check_overflow(sheet)
    return sheet


def _quarter_number(match: re.Match[str]) -> str:
    """OMIE's H2Q1 is the day's period 5."""
    return str(4 * (int(match[1]) - 1) + int(match[2]))


def _without_alignment(cells: Cells, top: int, start: int) -> Cells:
    """Close up runs of tabs, where they put values beside their names and not under them."""
    filled = cells.text != ""
    named, counts = filled[top], filled.sum(axis=1)
    astray = (filled[start:] & ~named)[:, named.argmax() :].any(axis=1)
    if 2 * (astray & (counts[start:] == counts[top])).sum() <= len(astray):
        return cells
    text = np.take_along_axis(cells.text, np.argsort(~filled, axis=1, kind="stable"), axis=1)
    text[start:][counts[start:] != counts[top], 1:] = ""  # which value is missing is unknown
    return replace(cells, text=text)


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
