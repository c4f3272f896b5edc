"""A case in the making: its plain data, its series, and what it could not carry over."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from market.core.arrays import Array

SERIES_FOLDER = "series"
NAMES_SHOWN = 6

Item = dict[str, Any]


@dataclass
class Draft:
    name: str
    origin: str
    """What it was made from, in words."""
    fields: Item = field(default_factory=dict)
    """Top-level fields such as `days`."""
    market: Item = field(default_factory=lambda: {"clearing": "deterministic"})
    sections: dict[str, list[Item]] = field(default_factory=dict)
    first_hour: datetime | None = None
    """When its series files begin, if they are dated."""
    timezone: str | None = None
    """Where its days begin at midnight. `first_hour` then has that zone."""
    in_files: bool = False
    """Whether series go to files. Otherwise each is a list that makes one day."""
    tables: dict[str, dict[str, Array]] = field(default_factory=dict)
    """The columns of each series file."""
    documents: dict[str, str] = field(default_factory=dict)
    """Other files to keep beside the case, such as a licence."""
    stand_ins: set[str] = field(default_factory=set)
    """The loads that are no consumers, such as shunts."""
    _notes: dict[str, list[str]] = field(default_factory=dict)
    _names: set[tuple[bool, str]] = field(default_factory=set)

    @property
    def period_minutes(self) -> int:
        return int(self.market.get("period_minutes", 60))

    def note(self, text: str, *names: str) -> None:
        """Tell the user something. The names given with the same text are listed together."""
        self._notes.setdefault(text, []).extend(names)

    def left_out(self, what: str, *names: str) -> None:
        self.note(f"Left out: {what}", *names)

    def approximated(self, what: str, *names: str) -> None:
        self.note(f"Approximated: {what}", *names)

    def assumed(self, what: str, *names: str) -> None:
        self.note(f"Assumed: {what}", *names)

    def notes(self, most_names: int | None = NAMES_SHOWN) -> list[str]:
        told = [text + _listed(names, most_names) for text, names in self._notes.items()]
        return sorted(told, key=lambda text: text.partition(":")[0])

    def add(self, section: str, name: str, **values: Any) -> Item:
        """Add an asset or a line, under a name that no other has. Values at None are left out."""
        is_line, unique, count = section == "lines", name, 1
        while (is_line, unique) in self._names:
            count += 1
            unique = f"{name} ({count})"
        if unique != name:
            self.note("Renamed: names that were already taken", unique)
        self._names.add((is_line, unique))
        item = {"name": unique} | {k: v for k, v in values.items() if v is not None}
        self.sections.setdefault(section, []).append(item)
        return item

    def add_stand_in(self, name: str, **values: Any) -> None:
        self.stand_ins.add(self.add("loads", name, **values)["name"])

    def items(self, *sections: str) -> list[Item]:
        return [item for section in sections for item in self.sections.get(section, [])]

    def series(self, table: str, label: str, values: Array, scale: float = 1.0) -> Any:
        """Values by period as the case states them. Equal series share a column of their file."""
        if not self.in_files:
            return (values * scale).tolist()
        columns = self.tables.setdefault(f"{SERIES_FOLDER}/{table}.csv", {})
        column = next((k for k, kept in columns.items() if np.array_equal(kept, values)), None)
        if column is None:
            # A header must be neither a spreadsheet's formula nor the name of a time column.
            stem = re.sub(r"\W+", "_", label).strip("_")[:80] or "series"
            unit = {"prices": "price", "shares": "share"}.get(table, "mw")
            column = f"{stem}_{unit}"
            if column in columns:
                column = f"{stem}_{len(columns)}_{unit}"
            columns[column] = values
        reference: Item = {"file": f"{SERIES_FOLDER}/{table}.csv", "column": column}
        if self.first_hour and self.timezone:
            reference["timezone"] = self.timezone
        if not self.first_hour and self.period_minutes != 60:
            reference |= {"time_column": [], "interval_minutes": self.period_minutes}
        return reference if scale == 1 else reference | {"scale": scale}

    def stated(self, table: str, label: str, values: Array, scale: float = 1.0) -> Any:
        """A number if it never changes, and otherwise a series."""
        if np.ptp(values) == 0:
            return float(values[0]) * scale
        return self.series(table, label, values, scale)

    def values(self, series: Any) -> Array:
        """The numbers behind a series as the case states it."""
        if isinstance(series, dict):
            return self.tables[series["file"]][series["column"]] * float(series.get("scale", 1))
        return np.atleast_1d(np.array(series, dtype=float))

    def shed_at(self, price: float) -> None:
        self.market["value_of_lost_load"] = price
        self.assumed(f"load that cannot be served is shed at {price:,.0f} a MWh")

    def data(self) -> Item:
        """The case as plain data."""
        reached = {line[end] for line in self.items("lines") for end in ("from", "to")}
        assets = self.items(*(section for section in self.sections if section != "lines"))
        used = [item[key] for item in assets for key in ("bus", "from", "to") if key in item]
        isolated = [bus for bus in dict.fromkeys(used) if bus not in reached]
        data = {"format": 1, "name": self.name, "description": f"Imported from {self.origin}"}
        data |= self.fields | {"market": self.market}
        if isolated and (reached or len(isolated) > 1):
            data["isolated_buses"] = isolated
        return dict(_tidy(data | {key: items for key, items in self.sections.items() if items}))


def _listed(names: Iterable[str], most: int | None) -> str:
    unique = list(dict.fromkeys(names))
    shown = unique[:most]
    more = f" and {len(unique) - len(shown)} more" if len(unique) > len(shown) else ""
    return f" ({', '.join(shown)}{more})" if unique else ""


def _tidy(data: Any) -> Any:
    """Plain types, and numbers without the noise of binary arithmetic."""
    if isinstance(data, dict):
        return {key: _tidy(value) for key, value in data.items()}
    if isinstance(data, list):
        return [_tidy(value) for value in data]
    if isinstance(data, float):
        number = float(f"{data:.13g}")
        return int(number) if number.is_integer() and abs(number) < 1e15 else number
    return data.item() if isinstance(data, np.generic) else data
