"""Which column the user means, which rows, and in what unit."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from market.core.errors import InputError, suggest
from scenarios.readers.files.cells import shown, words
from scenarios.readers.files.kinds import usual_kind
from scenarios.readers.files.sheets import Sheet
from scenarios.readers.files.stamps import period_columns
from scenarios.readers.settings import SeriesFile

_ENERGY = re.compile(r"(?<![a-z\d])[kmgt]?wh\b|[кмг]вт[ ·*.]?ч")
_PER_ENERGY = re.compile(
    r"[€$£¥₽₩円元]|руб|цена|/\s*([kmgt]?wh|[кмг]вт)|\b(per|pro|par|eur|euros?|usd|gbp|chf|dkk|sek|nok|pln|czk|aud|cad"
    r"|ct|cents?|lmp|costs?|prix|precio|prezzo|preco|prijs|pris|tariff)\b|price|preis"
)
_POSITION = re.compile(r"#(\d{1,6})")
_FIRST_UNSPACED = "\u3040"
"""Japanese, Chinese and Korean headers have no spaces between their words."""


def find_column(sheet: Sheet, name: str, notes: list[str], times: Collection[int] = ()) -> int:
    """The one column that fits a name best. A loose fit is told to the user."""
    names = sheet.names
    if name not in names and (position := _POSITION.fullmatch(name)):
        if 1 <= int(position[1]) <= len(names):
            return int(position[1]) - 1
    elif name.isdecimal() and name not in names and sheet.cells.facts["header_row"] is None:
        return find_column(sheet, f"#{name}", notes)
    key = words(name)
    fits: list[Callable[[int], bool]] = [
        lambda i: names[i] == name,
        lambda i: names[i].casefold() == " ".join(name.casefold().split()),
        lambda i: words(names[i]) == key,
        lambda i: words(re.split(r"[\[(]", names[i])[0]) == key,
        lambda i: key in map(words, sheet.captions[i]),
        lambda i: i not in times and not key.isdecimal() and f" {key} " in f" {words(names[i])} ",
        lambda i: key[0] >= _FIRST_UNSPACED and key in words(names[i]),
        lambda i: " " in key and set(key.split()) <= set(words(_title(sheet, i)).split()),
    ]
    for looseness, fit in enumerate(fits if key else fits[:2]):
        found = [i for i in range(len(names)) if fit(i)]
        if len(found) > 1:
            listed = ", ".join(f"'#{i + 1}' ({_title(sheet, i)})" for i in found[:12])
            raise InputError(
                f"{sheet.path}: {shown(name)} fits several columns; give the whole header, "
                f"or a position: {listed}"
            )
        if found and looseness > 3:
            notes.append(f"{sheet.path}: {shown(name)} is taken as {shown(names[found[0]])}")
        if found:
            return found[0]
    raise InputError(_no_such_column(sheet, name))


def choose_sheet(sheets: list[Sheet], spec: SeriesFile) -> Sheet:
    """Of a file's tables, the one that has the column. One of a few rows gives way to a series."""
    fitting = [sheet for sheet in sheets if spec.column in sheet.names] if sheets[1:] else sheets
    fitting = fitting or [sheet for sheet in sheets if _has(sheet, spec.column)]
    long = [sheet for sheet in fitting if len(sheet.source) > 12 or period_columns(sheet.names)]
    fitting = long or fitting
    if len(fitting) != 1:
        fault = "several tables fit; choose one with `column` or `header_row`"
        listed = [
            f"row {sheet.cells.facts['header_row']}: {', '.join(filter(None, sheet.names[:20]))}"
            for sheet in (fitting or sheets)[:12]
        ]
        fault = fault if fitting else f"no table has the column {shown(spec.column)}"
        raise InputError(f"{sheets[0].path}: {fault}. The headers are in {'; '.join(listed)}")
    sheet = fitting[0]
    if sheets[1:]:
        row = sheet.cells.facts["header_row"]
        note = f"{sheet.path}: of its {len(sheets)} tables, the one under row {row} is read"
        return replace(sheet, notes=(*sheet.notes, note))
    return sheet


def names_a_period(sheet: Sheet, name: str | None) -> bool:
    """Columns 1 to 24 are buses or scenarios, and no hours, if one of them is asked for by name.

    A position such as '#3' counts the columns that there are once the hours have become rows.
    """
    if not name or _POSITION.fullmatch(name):
        return False
    periods = period_columns(sheet.names)
    try:
        return bool(periods and find_column(sheet, name, []) in periods)
    except InputError:
        return False


def _has(sheet: Sheet, name: str | None) -> bool:
    if name is None:
        return True
    rows_are_series = period_columns(sheet.names) and not names_a_period(sheet, name)
    if rows_are_series and not _POSITION.fullmatch(name):
        return any(
            words(name) in words(" ".join(row)) for row in sheet.cells.text[:5000, :5].tolist()
        )
    try:
        find_column(sheet, name, [])
    except InputError as error:
        return "several columns" in str(error)
    return True


def _title(sheet: Sheet, column: int) -> str:
    return " ".join([sheet.names[column], *sheet.captions[column]])


def _no_such_column(sheet: Sheet, name: str) -> str:
    fault = f"{sheet.path}: there is no column {shown(name)}"
    holders = np.flatnonzero((sheet.cells.text[:5000] == name).any(axis=0))
    if holders.size and usual_kind([name]) == "text":
        return f"{fault}; to take its rows, set `where: {{{sheet.names[holders[0]]}: {name}}}`"
    if (row := sheet.cells.facts["header_row"]) is None:
        fault += " (no header was found; set `header_row` if there is one)"
    elif row not in (0, 1):
        fault += f" (row {row} is taken as the header; `header_row` changes that)"
    return f"{fault}; {suggest(name, [name for name in sheet.names if name])}"


def only_column(sheet: Sheet, times: Collection[int]) -> int:
    """The column of values in a file that has just one."""
    others = [i for i in range(len(sheet.names)) if i not in times]
    kinds = {i: usual_kind(sheet.sample(i)) for i in others}
    found = [i for i in others if kinds[i] == "number"]
    found = [i for i in found if sheet.names[i]] or found  # a row index has no header
    found = found or [i for i in others if kinds[i] in ("text", "missing") and sheet.names[i]]
    if len(found) == 1:
        return found[0]
    if not found:
        raise InputError(f"{sheet.path}: there is no column of values beside the times")
    listed = ", ".join(sheet.names[i] or f"#{i + 1}" for i in found[:40])
    raise InputError(f"{sheet.path}: set `column` to one of: {listed}")


def select_rows(sheet: Sheet, where: dict[str, str], notes: list[str]) -> Sheet:
    """The rows whose cells are those of the `where` setting."""
    for name, value in where.items():
        text = sheet.cells.text[:, find_column(sheet, name, notes)]
        keep = np.strings.lower(text) == value.strip().lower()
        if not keep.any():
            valid = list(dict.fromkeys(text.tolist()))[:1000]
            raise InputError(
                f"{sheet.path}: `where` finds no row with {shown(value)} in {shown(name)}; "
                + suggest(value, valid)
            )
        sheet = sheet.take(keep)
    return sheet


def names_energy(sheet: Sheet, column: int) -> bool:
    """Whether the header is in MWh or the like, and is not a price for each MWh."""
    title = _title(sheet, column).lower().replace("_", " ")
    return bool(_ENERGY.search(title)) and not _PER_ENERGY.search(title)
