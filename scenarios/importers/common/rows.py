"""Named values from a table's row or a JSON object, with errors that say where they are."""

import math
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from market.core.errors import InputError
from scenarios.importers.common.draft import Draft
from scenarios.readers import read_table
from scenarios.readers.files.cells import shown, words

EMPTY = ("", "na", "n/a", "nan", "none", "null")
_plain = lru_cache(maxsize=4096)(words)
_FLAGS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


@dataclass(eq=False)
class Row:
    """Keys match whatever their case and punctuation. A default of None makes a key required."""

    place: str
    values: Mapping[str, Any]
    texts: Mapping[str, str] = field(default_factory=dict)
    asked: set[str] = field(default_factory=set)
    """The keys asked of it, so that the rest can be reported."""

    def __post_init__(self) -> None:
        self._keys = {_plain(key): key for key in self.values}

    def fault(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.place}, {key}: {cause}")

    def has(self, key: str) -> bool:
        self.asked.add(key)
        value = self.values.get(self._keys.get(_plain(key), key))
        return value is not None and not (isinstance(value, str) and value.lower() in EMPTY)

    def unread(self, keys: Iterable[str]) -> list[str]:
        asked = set(map(_plain, self.asked))
        return [key for key in keys if _plain(key) not in asked]

    def raw(self, key: str) -> Any:
        if not self.has(key):
            raise self.fault(key, "is missing")
        return self.values[self._keys[_plain(key)]]

    def text(self, key: str, default: str | None = None) -> str:
        self.asked.add(key)
        text = str((self.texts or self.values).get(self._keys.get(_plain(key), key)) or "")
        if not text and default is None:
            raise self.fault(key, "is missing")
        return text or default or ""

    def identifier(self, key: str) -> str:
        """A name that may be a number, which a spreadsheet may have saved as 101.0."""
        value = self.raw(key)
        return f"{value:.15g}" if isinstance(value, float) else self.text(key)

    def bus(self, key: str, buses: Container[str], table: str) -> str:
        """The name of one of the buses that `table` lists."""
        if (bus := self.text(key, "")) not in buses and (bus := self.identifier(key)) not in buses:
            raise self.fault(key, f"bus {bus} is not in {table}")
        return bus

    def number(self, key: str, default: float | None = None, *, infinite: bool = False) -> float:
        if default is not None and not self.has(key):
            return default
        return self.as_number(key, self.raw(key), infinite)

    def positive(self, key: str, default: float | None = None) -> float:
        if (number := self.number(key, default)) <= 0:
            raise self.fault(key, "must be above zero")
        return number

    def as_number(self, key: str, value: Any, infinite: bool = False) -> float:
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if math.isnan(number) or (math.isinf(number) and not infinite):
            raise self.fault(key, f"{shown(value)} is not a finite number")
        return number

    def flag(self, key: str, default: bool = False) -> bool:
        if not self.has(key):
            return default
        if (text := str(self.raw(key)).lower()) not in _FLAGS:
            raise self.fault(key, f"{shown(self.raw(key))} is neither True nor False")
        return _FLAGS[text]


def by_name(rows: Iterable[Row], key: str, kind: str) -> dict[str, Row]:
    named: dict[str, Row] = {}
    for row in rows:
        if named.setdefault(name := row.identifier(key), row) is not row:
            raise row.fault(key, f"{kind} {name} appears twice")
    return named


def read_rows(path: Path, draft: Draft, column: str = "") -> list[Row]:
    """A `column` that the table must have tells its header from a row of group names above it."""
    table = read_table(path)
    first = table.texts[0].values() if table.texts else ()
    if column and column in set(map(_plain, first)) - set(map(_plain, table.columns)):
        table = read_table(path, header_row=table.row_numbers[0])
    tell_reading(draft, path, table.notes)
    rows = zip(table.row_numbers, table.rows, table.texts, strict=True)
    return [
        Row(f"{path}, row {row}", values, texts)
        for row, values, texts in rows
        if not only_dashes(texts.values())
    ]


def only_dashes(cells: Iterable[str]) -> bool:
    """As in a rule under a header, or a row of units where nothing has one."""
    return not "".join(cells).strip("-")


def tell_reading(draft: Draft, path: Path, notes: list[str]) -> None:
    """The reader's notes, without the folder, which means nothing to whoever gets the case."""
    for note in notes:
        draft.note("Read: " + note.replace(str(path), path.name))


def locate(folder: Path, relative: str) -> Path | None:
    """A path as another system spelled it: in any letter case, and with either slash."""
    path = folder
    for part in filter(None, relative.replace("\\", "/").split("/")):
        if not path.is_dir():
            return None
        if (path / part).exists():
            path /= part
        elif alike := sorted(p for p in path.iterdir() if p.name.lower() == part.lower()):
            path = alike[0]
        else:
            return None
    return path
