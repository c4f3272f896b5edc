"""Cells from workbooks and Parquet files."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from pathlib import Path
from string import digits
from typing import Any
from xml.etree import ElementTree

import numpy as np

from market.core.errors import InputError, suggest
from scenarios.readers.files.cells import RECALCULATE, TEXT, UNCALCULATED, Cells, check_size, pack
from scenarios.readers.files.text import MAX_FILE_BYTES


def read_workbook(data: bytes, path: Path, sheet: str | None) -> Cells:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_unpacked_size(data, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        notes: tuple[str, ...] = ()
        if sheet is None and len(names) > 1:
            heads = {name: book.get_sheet_by_name(name).to_python(nrows=200) for name in names}
            names = [name for name in names if heads[name]] or names[:1]
            with_data = [name for name in names if _holds_data(heads[name])]
            if len(with_data) == 1 and len(names) > 1:
                names = with_data
                notes = (f"{path}: only the sheet '{names[0]}' is read; `sheet` changes that",)
        name = _choose_sheet(names, sheet, path)
        page = book.get_sheet_by_name(name)
        values = page.to_python(skip_empty_area=False) if page.height else []
        notes += _mark_failed_formulas(values, data, name, path)
    except (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError) as error:
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}); if it is a zip archive, unpack it"
        ) from None
    text = pack(([_as_text(value) for value in row] for row in values), path)
    typed = np.zeros(text.shape, bool)
    for index, row in enumerate(values):
        typed[index, : len(row)] = [type(value) in (int, float) for value in row]
    facts: dict[str, object] = {"format": "workbook", "sheet": name}
    return Cells(text, typed, np.arange(1, len(values) + 1), facts, notes)


def _mark_failed_formulas(
    values: list[list[Any]], data: bytes, sheet: str, path: Path
) -> tuple[str, ...]:
    """Name the formulas with no result, which calamine gives as zeros or empty cells."""
    if not data.startswith(b"PK"):
        return ()
    xml, stale = _sheet_xml(data, sheet)
    if not re.search(
        rb't="e"|[<:]f[ >]' if stale else rb't="e"|(f>|f [^>]*/>)\s*(</|<v ?/|<v></)', xml
    ):
        return ()
    marks: dict[str, str] = {}
    zeros, calculated = [], set()
    for cell in ElementTree.fromstring(xml).iterfind(".//{*}c[@r]"):
        name, stored, kind = cell.attrib["r"], cell.findtext("{*}v"), cell.get("t", "n")
        if kind == "e":
            marks[name] = stored or "#N/A"
        elif cell.find("{*}f") is None:
            continue
        elif not stored and kind == "n":
            marks[name] = UNCALCULATED
        elif stored == "0" and stale:
            zeros.append(name)
        else:
            calculated.add(name.rstrip(digits))
    # A program that stored results for a column's other formulas may well mean its zeros.
    kept = [name for name in zeros if name.rstrip(digits) in calculated]
    marks |= {name: UNCALCULATED for name in zeros if name.rstrip(digits) not in calculated}
    for name, mark in marks.items():
        letters = name.rstrip(digits)
        row, width = int(name[len(letters) :]), _column_number(letters.encode())
        check_size(row, width, path)
        values += [[] for _ in range(row - len(values))]
        values[row - 1] += [""] * (width - len(values[row - 1]))
        values[row - 1][width - 1] = mark
    lost = [name for name, mark in marks.items() if mark == UNCALCULATED]
    return tuple(
        f"{path}, cell {names[0]}: {what} ({len(names)} in all); {RECALCULATE}"
        for names, what in (
            (lost, "a formula that was never calculated holds no number"),
            (kept, "a formula's stored 0 is read, but may never have been calculated"),
        )
        if names
    )


def _sheet_xml(data: bytes, sheet: str) -> tuple[bytes, bool]:
    """An xlsx sheet, and whether the workbook says that its formulas await calculation."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        try:
            book = archive.read("xl/workbook.xml")
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            pages = ElementTree.fromstring(book).iterfind(".//{*}sheet")
            keys = {page.get("name"): page.attrib for page in pages}[sheet]
            key = {name.rpartition("}")[2]: value for name, value in keys.items()}["id"]
            target = {link.get("Id"): link.attrib["Target"] for link in links}[key]
            xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        except KeyError:  # ods and xlsb have other parts
            return b"", False
    return xml, bool(re.search(rb'fullCalcOnLoad="(1|true)"|calcOnSave="(0|false)"', book))


def _holds_data(rows: Sequence[Sequence[object]]) -> bool:
    """A sheet of notes has hardly any row with a number."""
    return sum(any(re.match(r"-?\d", str(cell)) for cell in row) for row in rows) >= 3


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


def read_parquet(data: bytes, path: Path) -> Cells:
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
