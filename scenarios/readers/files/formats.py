"""Cells from delimited text, workbooks and Parquet. The content tells which, not the name."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from market.core.errors import InputError
from scenarios.readers.files.binary_formats import read_parquet, read_workbook
from scenarios.readers.files.cells import Cells, pack
from scenarios.readers.files.text import decode, guess_note, read_bytes

_NAMED_SEPARATORS = {"tab": "\t", "space": " ", "none": "\x1f"}
_NONE = _NAMED_SEPARATORS["none"]
_COMMA_NUMBER = re.compile(r"[-+−]?[\d. \xa0\u202f']*\d,\d+(?:[eE][-+]?\d+)?")


def read_cells(
    path: Path, sheet: str | None = None, encoding: str | None = None, separator: str | None = None
) -> Cells:
    """The rows of a file that hold anything."""
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        cells = read_workbook(data, path, sheet)
    elif sheet is not None:
        raise InputError(f"{path}: `sheet` is set, but this is not a workbook")
    elif data.startswith(b"PAR1") and b"\0" in data:
        cells = read_parquet(data, path)
    else:
        cells = _delimited(data, path, encoding, separator)
    filled = (cells.text != "").any(axis=1)
    if not filled.any():
        raise InputError(f"{path}: the file is empty")
    return cells if filled.all() else cells.take(filled)


def _delimited(data: bytes, path: Path, encoding: str | None, separator: str | None) -> Cells:
    text, found = decode(data, path, encoding)
    guess = None if encoding else guess_note(found, path)
    if "```" in text:
        text = re.sub(r"(?m)^```\w*$", "", text)
    text = text.replace("\xa0", " ")
    if text.startswith("#"):  # a lone quote in a comment opens no cell
        text = re.sub(r'(?m)^#[^"\n]*"[^"\n]*$', lambda line: line[0].replace('"', ""), text)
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
    return Cells(cells, np.zeros(cells.shape, bool), rows, facts, (guess,) if guess else ())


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
    # The last of a run of comments may be the header.
    lines = [
        line[:100_000]
        for line, below in pairwise([*lines, ""])
        if not line.startswith("# ") and not line[0] == below[:1] == "#"
    ] or [""]
    scores = {mark: _score(lines, mark) if mark in text[:300_000] else 0 for mark in "\t;|,"}
    best = max(scores, key=lambda mark: scores[mark])
    if best == "," and _is_one_column(lines):
        return _NONE
    if scores[best] > len(lines) / 4:
        return best
    # Spaces also stand inside titles and numbers, so they separate only when every line agrees,
    # from the header on.
    data = next((i for i, line in enumerate(lines) if re.match(r"\s*[-+−]?\d", line)), 0)
    lines = lines[max(data - 1, 0) :]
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
