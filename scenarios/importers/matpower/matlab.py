"""The literal assignments of a MATPOWER case file. Nothing in it is ever run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path

import numpy as np

from market.core.errors import InputError
from scenarios.readers import read_text
from scenarios.readers.files.cells import shown
from scenarios.readers.files.text import read_bytes

NUMERIC = ("baseMVA", "bus", "gen", "branch", "gencost", "dcline", "dclinecost")

# A quote that follows a value is MATLAB's transpose, and opens no text.
_TEXT = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_COMMENT = re.compile(rf"({_TEXT})|[%#][^\n]*|(\.\.\.)[^\n]*\n?")
_MARK = re.compile(rf"{_TEXT}|[\[\](){{}};,\n]")
_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*([({][^=]*)?[-+*/]?=(?!=)(.*)", re.DOTALL)
_CONTROL = re.compile(r"(if|for|while|switch|try)\b")
_JOINED = "\v"
"""Stands for a continued line: a space to the grammar, and a line to whoever counts them."""

Matrix = dict[str, list[float]]
"""Each row's numbers, under its place for messages."""


@dataclass
class CaseFile:
    matrices: dict[str, Matrix] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)
    """The names of its other fields."""
    code: list[str] = field(default_factory=list)
    """The lines that hold other statements."""


def read_case_file(path: Path) -> CaseFile:
    if path.suffix.lower() == ".mat":
        return _read_binary(path)
    found, prefix, branching = CaseFile(), "mpc.", False
    for line, statement in _statements(_without_comments(read_text(path)), path):
        if header := re.match(r"function\b\s*(\[\s*\w+\s*[,\s]\s*\w|\[?\s*(\w+))", statement):
            prefix = f"{header[2]}." if header[2] else ""  # version 1 returns bare matrices
            continue
        branching = branching or bool(_CONTROL.match(statement))
        assigned = _ASSIGNMENT.match(statement)
        if not assigned or not (assigned[1] + ".").startswith(prefix):
            if statement not in ("end", "return", "endfunction"):
                found.code.append(f"line {line}")
            continue
        name, value = assigned[1][len(prefix) :], assigned[3].strip()
        if name and name not in NUMERIC:
            found.others.append(name.partition(".")[0])
            continue
        plain = re.fullmatch(r"\[[^\[\]]*\]|[-+.\deE]+", value)
        changes = statement.partition("=")[0][-1] in "+-*/"
        if not name or assigned[2] or branching or not plain or changes:
            raise InputError(
                f"{path}, line {line}: {shown(' '.join(statement.split()))} computes the case's "
                "data, and a case file is never run. Write plain numbers, or save the result from "
                "MATPOWER with savecase and import that"
            )
        line += _lines(statement[: statement.index(value)])
        found.matrices[name] = _matrix(value.strip("[]"), path, line, name)
    return found


def _lines(text: str) -> int:
    return text.count("\n") + text.count(_JOINED)


def _without_comments(text: str) -> str:
    lines, depth = text.split("\n"), 0
    for number, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            depth -= line.strip() == "%}"
            lines[number] = ""
    return _COMMENT.sub(lambda found: found[1] or (_JOINED if found[2] else ""), "\n".join(lines))


def _statements(text: str, path: Path) -> Iterator[tuple[int, str]]:
    """Each statement, with the line on which it starts."""
    start, depth, line = 0, 0, 1
    for mark in _MARK.finditer(text + "\n"):
        if mark[0] in "[({":
            depth += 1
        elif mark[0] in "])}":
            depth = max(0, depth - 1)
        elif not depth and mark[0] in ";,\n":
            if statement := text[start : mark.start()].strip():
                yield line, statement
            line += _lines(text[start : mark.end()])
            start = mark.end()
    if depth:
        raise InputError(f"{path}, line {line}: a bracket opens and never closes; is it cut short?")


def _matrix(body: str, path: Path, line: int, name: str) -> Matrix:
    rows: Matrix = {}
    for text in body.split("\n"):
        for cells in filter(None, (row.replace(",", " ").split() for row in text.split(";"))):
            place = f"{path}, line {line} ({name}, row {len(rows) + 1})"
            rows[place] = [_number(cell, place) for cell in cells]
        line += 1 + text.count(_JOINED)
    usual = np.bincount([len(row) for row in rows.values()] or [0]).argmax()
    for place, row in rows.items():
        if len(row) != usual and not name.endswith("cost"):
            raise InputError(f"{place}: has {len(row)} values, and other rows {usual}")
    return rows


def _number(cell: str, place: str) -> float:
    try:
        return float(cell)
    except ValueError:
        raise InputError(f"{place}: {shown(cell)} is not a number, and nothing is run") from None


def _read_binary(path: Path) -> CaseFile:
    from scipy.io import loadmat

    content, found = read_bytes(path), CaseFile()
    try:
        saved = {k: v for k, v in loadmat(BytesIO(content)).items() if not k.startswith("__")}
        for value in list(saved.values()):
            if "bus" in (value.dtype.names or ()):
                saved = {name: value[name][0, 0] for name in value.dtype.names}
        for name in saved.keys() & NUMERIC:
            rows = enumerate(np.atleast_2d(np.array(saved[name], dtype=float)).tolist(), 1)
            found.matrices[name] = {f"{path} ({name}, row {n})": row for n, row in rows if row}
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise InputError(f"{path}: cannot be read as a MATLAB file of version 7: {error}") from None
    found.others = [name for name in saved if name not in NUMERIC]
    return found
