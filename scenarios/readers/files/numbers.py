"""Numbers with either decimal mark and any thousands mark."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from market.core.arrays import Array
from market.core.errors import InputError
from scenarios.readers.files.cells import Cells, shown

_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "'": " ", "’": " "}
    | {chr(0xFEE0 + ord(sign)): sign for sign in "0123456789.,+-"}  # full width
)
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[ {other}][0-9]{{3}})+"
        rf"|[1-9][0-9]?(?:{re.escape(other)}[0-9]{{2}})+[{other}][0-9]{{3}})"  # lakhs: 1,23,456
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}


def parse_number(text: str, decimal: str) -> float | None:
    """The finite number that a cell spells, if any."""
    text = text.translate(_SIGNS).strip("€$£ ")
    if text.startswith("(") and text.endswith(")"):  # as accountants write a negative
        text = "-" + text[1:-1].strip("€$£ ")
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if text.startswith(("-$", "-€", "-£")):
        text = "-" + text[2:]
    if not _SPELLINGS[decimal].fullmatch(text):
        return None
    thousands = "," if decimal == "." else "."
    number = float(text.replace(" ", "").replace(thousands, "").replace(",", "."))
    return number if math.isfinite(number) else None


def is_number(text: str) -> bool:
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def column_numbers(
    cells: Cells, column: int, decimal: str | None, place: Callable[[int], str], notes: list[str]
) -> tuple[Array, str]:
    """A column's numbers, with NaN for other cells, and the decimal mark that was used."""
    text, typed = cells.text[:, column], cells.typed[:, column]
    decimal = decimal or _find_decimal(cells, column, place, notes)
    if typed.all() or (decimal == "." and not (np.strings.find(text, "_") >= 0).any()):
        try:
            values = text.astype(np.float64)
            return np.where(np.isfinite(values), values, np.nan), decimal
        except ValueError:
            pass
    spelled = text.tolist()
    known = {cell: parse_number(cell, decimal) for cell in set(spelled)}
    values = np.array([known[cell] for cell in spelled], dtype=np.float64)
    values[typed] = [parse_number(cell, ".") for cell in text[typed].tolist()]
    return values, decimal


def _evidence(texts: Iterable[str]) -> tuple[str | None, str | None]:
    """The mark that most cells need, and a cell whose value depends on the mark."""
    votes: Counter[str] = Counter()
    ambiguous = None
    for text in texts:
        if "." in text or "," in text:
            point, comma = parse_number(text, "."), parse_number(text, ",")
            if (point is None) != (comma is None):
                votes["," if point is None else "."] += 1
            elif point != comma:
                ambiguous = ambiguous or text
            if votes.total() >= 200:
                break
    return (votes.most_common(1)[0][0] if votes else None), ambiguous


def _find_decimal(cells: Cells, column: int, place: Callable[[int], str], notes: list[str]) -> str:
    text = cells.text[:, column]
    mark, ambiguous = _evidence(text[~cells.typed[:, column]].tolist())
    if mark or not ambiguous:
        return mark or "."
    separator = cells.facts.get("separator")
    if separator == "," and "." in ambiguous:
        return "."
    others = {
        _evidence(cells.text[:2000, other][~cells.typed[:2000, other]].tolist())[0]
        for other in range(min(cells.text.shape[1], 200))
    }
    if len(marks := [mark for mark in others if mark]) == 1:
        return marks[0]
    where = place(int(np.argmax(text == ambiguous)))
    # Where points mark thousands, some value is nearly always too small to have one.
    all_points = all("." in cell or cell == "0" or not is_number(cell) for cell in text.tolist())
    if "." in ambiguous and separator != ";" and all_points:
        notes.append(
            f"{where}: the point in {shown(ambiguous)} is read as a decimal mark; "
            "set `decimal: ','` if it marks thousands"
        )
        return "."
    raise InputError(
        f"{where}: {shown(ambiguous)} is ambiguous: it is {parse_number(ambiguous, '.'):g} with "
        f"`decimal: '.'` and {parse_number(ambiguous, ','):g} with `decimal: ','`; set one of them"
    )
