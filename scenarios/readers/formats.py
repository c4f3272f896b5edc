"""Cells from delimited text, workbooks and Parquet. The content tells which, not the name."""

import csv
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np

from market.errors import InputError, suggest
from scenarios.readers.cells import TEXT, Cells, check_size, pack
from scenarios.readers.text import MAX_FILE_BYTES, decode, doubt_about, read_bytes

_NAMED_SEPARATORS = {"tab": "\t", "space": " ", "none": "\x1f"}
_NONE = _NAMED_SEPARATORS["none"]
_COMMA_NUMBER = re.compile(r"[-+−]?[\d. \xa0\u202f']*\d,\d+(?:[eE][-+]?\d+)?")


def read_cells(
    path: Path, sheet: str | None = None, encoding: str | None = None, separator: str | None = None
) -> Cells:
    """The rows of a file that hold anything."""
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        cells = _workbook(data, path, sheet)
    elif sheet is not None:
        raise InputError(f"{path}: `sheet` is set, but this is not a workbook")
    elif data.startswith(b"PAR1") and b"\0" in data:
        cells = _parquet(data, path)
    else:
        cells = _delimited(data, path, encoding, separator)
    filled = (cells.text != "").any(axis=1)
    if not filled.any():
        raise InputError(f"{path}: the file is empty")
    return cells if filled.all() else cells.take(filled)


def _delimited(data: bytes, path: Path, encoding: str | None, separator: str | None) -> Cells:
    text, found = decode(data, path, encoding)
    doubt = None if encoding else doubt_about(found, path)
    if "```" in text:
        text = re.sub(r"(?m)^```\w*$", "", text)
    text = text.replace("\xa0", " ")
    if re.match(r"\s*<(\?xml|!doctype|html)", text[:200], re.IGNORECASE):
        raise InputError(f"{path}: this is a web page or XML; save the table as CSV or Excel")
    if declared := re.match(r'"?sep=([^"\n])"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() :]
    mark = _NAMED_SEPARATORS.get(separator, separator) if separator else _find_separator(text)
    if mark == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    numbers: list[int] = []
    cells = pack(_split(text, mark, path, numbers), path)
    name = next((name for name, sign in _NAMED_SEPARATORS.items() if sign == mark), mark)
    facts: dict[str, object] = {"format": "text", "encoding": found, "separator": name}
    rows = np.array(numbers, dtype=np.int64)
    return Cells(cells, np.zeros(cells.shape, bool), rows, facts, (doubt,) if doubt else ())


def _split(text: str, mark: str, path: Path, numbers: list[int]) -> Iterator[list[str]]:
    """The rows, adding to `numbers` the line on which each starts."""
    # A quote that is never closed would swallow the rest of the file, and this last line with it.
    lines = io.StringIO(text + "\n\0")
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            if row and not row[-1].endswith("\0"):
                numbers.append(start)
                yield row
            elif row == ["\0"]:
                return
            elif row:
                break
            start = reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(f'{path}, row {start}: a quote (") is never closed, or a cell is far too long')


def _find_separator(text: str) -> str:
    """The mark that cuts most of the first lines into the same number of clean cells."""
    lines = [line for line in text[:300_000].split("\n", 300)[:300] if line.strip()]
    lines = [line[:100_000] for line in lines if not line.startswith("# ")] or [""]
    scores = {mark: _score(lines, mark) for mark in "\t;|,"}
    best = max(scores, key=lambda mark: scores[mark])
    if best == "," and _is_one_column(lines):
        return _NONE
    if scores[best] > len(lines) / 4:
        return best
    # Spaces also stand inside titles and numbers, so they separate only when every line agrees.
    counts = {len(line.split()) for line in lines}
    grouped = any(re.fullmatch(r"-?\d{1,3}(\s\d{3})+([.,]\d+)?", line.strip()) for line in lines)
    in_one_column = grouped and all(re.search(r"\s\d{3}\b", line) for line in lines[1:])
    return " " if len(counts) == 1 and counts != {1} and not in_one_column else _NONE


def _score(lines: list[str], mark: str) -> float:
    widths: Counter[int] = Counter()
    for row in csv.reader(lines, delimiter=mark, skipinitialspace=True):
        cells = [cell.strip() for cell in row]
        others = re.search("[\t;|]", "".join(cells)) or any(
            "," in cell and not _COMMA_NUMBER.fullmatch(cell) for cell in cells if mark != ","
        )
        if len(row) > 1:
            widths[len(row)] += 2 if others else 3
    # Rows of another width count a little, as some programs leave out empty cells at the end.
    return (max(widths.values(), default=0) + widths.total()) / 6


def _is_one_column(lines: list[str]) -> bool:
    """Whether the commas are inside numbers: `load`, `1,5`, `2,25`."""
    single = r"[-+−]?[\d. \xa0\u202f']*\d(,\d+)?|-?\d{1,3}(,\d{3})+(\.\d+)?"
    start = next((i for i, line in enumerate(lines) if re.match(r"\s*[-+−]?\d", line)), len(lines))
    body = [line.strip() for line in lines[start:] if re.search(r"\d", line)]
    if not body or not all(re.fullmatch(single, line) for line in body):
        return False
    if start and len(next(csv.reader([lines[start - 1]]))) > 1:
        return False
    firsts = [line.partition(",")[0] for line in body]
    counts = any(firsts == [str(i + base) for i in range(len(body))] for base in (0, 1))
    return start > 0 or not counts


def _workbook(data: bytes, path: Path, sheet: str | None) -> Cells:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_unpacked_size(data, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if sheet is None:
            names = [name for name in names if book.get_sheet_by_name(name).height] or names[:1]
        name = _choose_sheet(names, sheet, path)
        page = book.get_sheet_by_name(name)
        values = page.to_python(skip_empty_area=False) if page.height else []
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}); if it is a zip archive, unpack it"
        ) from None
    text = pack(([_as_text(value) for value in row] for row in values), path)
    typed = np.array([[type(value) in (int, float) for value in row] for row in values], bool)
    facts: dict[str, object] = {"format": "workbook", "sheet": name}
    return Cells(text, typed, np.arange(1, len(values) + 1), facts)


def _check_unpacked_size(data: bytes, path: Path) -> None:
    """A small workbook can unpack to gigabytes, or claim a far cell and all before it."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
            limit = f"{MAX_FILE_BYTES / 1e6:,.0f} MB"
            raise InputError(f"{path}: too large: it unpacks to more than the limit of {limit}")
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                xml = archive.read(name)
                letters = set(re.findall(rb'<c r="([A-Z]{1,3})[0-9]+"[^>/]*>', xml))
                width = max(map(_column_number, letters), default=0)
                last = re.compile(rb'<c r="[A-Z]+([0-9]{1,9})"').match(
                    xml, max(xml.rfind(b"<c ", 0, max(xml.rfind(b"</c>"), 0)), 0)
                )
                check_size(int(last[1]) if last else 0, width, path)


def _column_number(letters: bytes) -> int:
    return int(sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1])))


def _choose_sheet(names: list[str], sheet: str | None, path: Path) -> str:
    if sheet is None:
        if len(names) != 1:
            raise InputError(f"{path}: set `sheet` to one of its sheets: {', '.join(names)}")
        return names[0]
    for name in names:
        if name.strip().casefold() == sheet.strip().casefold():
            return name
    if sheet in [str(number + 1) for number in range(len(names))]:
        return names[int(sheet) - 1]
    raise InputError(f"{path}: there is no `sheet` '{sheet}'; {suggest(sheet, names)}")


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    # A spreadsheet keeps times as fractions of a day, so 01:00 can come back as 00:59:59.999.
    if isinstance(value, datetime):
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(value)


def _parquet(data: bytes, path: Path) -> Cells:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        check_size(file.metadata.num_rows, file.metadata.num_columns, path)
        table = file.read()
        text = np.zeros((table.num_rows + 1, table.num_columns), dtype=TEXT)
        typed = np.zeros(text.shape, bool)
        for index, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
            text[0, index] = "" if name.startswith("__index_level_") else name
            if not pa.types.is_nested(column.type):
                text[1:, index] = column.cast(pa.string()).fill_null("").to_pylist()
            typed[1:, index] = pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: cannot be read as Parquet: {error}") from None
    # The header is no row of a Parquet file, so the first values are row 1.
    return Cells(np.strings.strip(text), typed, np.arange(len(text)), {"format": "parquet"})
