"""PyPSA's CSV folder: its components, with their series."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from market.core.arrays import Array
from market.core.errors import InputError
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.rows import EMPTY, Row, locate, read_rows, tell_reading
from scenarios.importers.pypsa.snapshots import Snapshots
from scenarios.readers.files.cells import Cells, is_units, shown
from scenarios.readers.files.formats import read_cells
from scenarios.readers.files.numbers import column_numbers, is_number

_LABELS = """name type carrier control x y r g b unit location length terrain_factor num_parallel
    weight model tap_side tap_position build_year lifetime capital_cost overnight_cost
    discount_rate fom_cost sub_network generator v_nom v_ang p q p0 p1 q0 q1 q_set e
    status start_up shut_down spill p_dispatch p_store state_of_charge marginal_price"""
NO_EFFECT = frozenset(_LABELS.split())
"""Results, labels, and inputs that do not change the dispatch of fixed capacities."""
_NO_EFFECT_ENDS = ("_opt", "_nom_min", "_nom_max", "_nom_mod", "_pu_eff", "_per_period")
_NO_EFFECT_STARTS = ("mu_", "v_mag_", "x_pu", "r_pu", "g_pu", "b_pu")


@dataclass
class Component:
    folder: "Folder"
    draft: Draft
    kind: str
    name: str
    row: Row
    series: dict[str, Array]

    def number(self, key: str, default: float) -> float:
        """One number. A series gives its mean, and the user is told."""
        if key not in self.series:
            return self.row.number(key, default, infinite=True)
        values = self.hourly(key, default)
        if not np.allclose(values, values[0], equal_nan=True):
            self.draft.approximated(f"{self.kind}' {key} by its mean over time", self.name)
        return default if np.isnan(values).all() else float(np.nanmean(values))

    def hourly(self, key: str, default: float) -> Array:
        self.row.asked.add(key)
        values = self.series.get(key, np.full(self.folder.snapshots.count, np.nan))
        fixed = default if key in self.series else self.row.number(key, default)
        return self.folder.snapshots.hourly(np.where(np.isnan(values), fixed, values))

    def bus(self, key: str = "bus") -> str:
        return self.row.bus(key, self.folder.buses, "buses.csv")

    def capacity(self, key: str, *, infinite: bool = False) -> float:
        """The nominal size. Where PyPSA would choose it, the size that it chose, if known."""
        size = self.number(key, 0)
        if self.row.flag(f"{key}_extendable"):
            source = f"{key}_opt" if self.folder.solved else key
            size = self.number(source, 0)
            self.draft.left_out(
                f"investment and its cost: extendable {self.kind} keep their {source}", self.name
            )
        if size < 0:
            raise self.row.fault(key, f"{size:g} is negative")
        if size == np.inf and not infinite:
            self.draft.approximated("infinite sizes, by 10 million", self.name)
            return 1e7
        return size


class Folder:
    def __init__(self, path: Path, draft: Draft) -> None:
        if not locate(path, "buses.csv"):
            raise InputError(f"{path}: no buses.csv here; give a folder that PyPSA exported")
        self.path, self.draft = path, draft
        self._unread = {
            file.name.lower(): file
            for file in sorted(path.iterdir())
            if file.suffix.lower() == ".csv" and not file.name.startswith((".", "~"))
        }
        rows = self.table("snapshots")
        if any(row.has("period") for row in rows) or "scenarios.csv" in self._unread:
            raise InputError(
                f"{path}: a network with investment periods or scenarios is not one market; "
                "export a single period or scenario"
            )
        self.snapshots = Snapshots(draft, rows)
        self.about = (self.table("network") or [Row("", {})])[0]
        self.solved = self.about.has("objective") or "buses-marginal_price.csv" in self._unread
        self.buses = {_name(row): row for row in self.table("buses")}
        self.all: list[Component] = []

    def take(self, name: str) -> Path | None:
        return self._unread.pop(f"{name}.csv", None)

    def table(self, name: str) -> list[Row]:
        return read_rows(path, self.draft) if (path := self.take(name)) else []

    def components(self, kind: str, results: tuple[str, ...] = ()) -> Iterator[Component]:
        """The active ones. `results` names the series of a solved network to read as well."""
        found: dict[str, Component] = {}
        for row in self.table(kind):
            if (name := _name(row)) in found:
                raise row.fault("name", f"{shown(name)} appears twice")
            found[name] = Component(self, self.draft, kind, name, row, {})
        for file in [file for file in self._unread if file.startswith(f"{kind}-")]:
            key = file[len(kind) + 1 : -len(".csv")]
            if "-" not in key and (key in results or _matters(key)):
                self._read_series(self._unread.pop(file), key, found)
        for component in found.values():
            if component.row.flag("active", True):
                self.all.append(component)
                yield component
            else:
                self.draft.left_out(f"{kind} that are not active", component.name)

    def _read_series(self, path: Path, key: str, found: dict[str, Component]) -> None:
        cells = read_cells(path)
        known = {name.casefold(): name for name in found} | {name: name for name in found}
        head = [
            [known.get(cell) or known.get(cell.casefold()) for cell in row]
            for row in cells.text[:50].tolist()
        ]
        top = next((number for number, row in enumerate(head) if any(row[1:])), 0)
        units = top + 1 < len(head) and is_units(cells.text[top + 1].tolist())
        body, notes = cells.take(slice(top + 1 + units, None)), list(cells.notes)
        if len(body.rows) != self.snapshots.count:
            raise InputError(
                f"{path}: has {len(body.rows)} rows for {self.snapshots.count} snapshots"
            )
        index = head[top].index(None) if None in head[top] else 0
        order = self.snapshots.order(body.text[:, index].tolist())
        # In these an empty cell means no limit. Anywhere else it is a gap.
        optional = key.startswith("ramp_") or (key.endswith("_set") and path.name[:5] != "loads")
        for column, name in enumerate(head[top]):
            header, place = str(cells.text[top, column]), f"{path}, column {column + 1}"
            if column == index:
                continue
            if name and key in found[name].series:
                raise InputError(f"{place}: {shown(header)} appears twice")
            if name:
                found[name].series[key] = numbers_in(path, body, column, notes, optional)[order]
            elif any(map(is_number, body.text[:, column].tolist())):
                raise InputError(f"{place}: {shown(header)} names no component")
            elif header:
                self.draft.left_out(f"columns of text in {path.name}", header)
        tell_reading(self.draft, path, notes)

    def tell_unused(self) -> None:
        for each in self.all:
            given = [key for key, text in each.row.texts.items() if text.lower() not in EMPTY]
            for key in each.row.unread([*given, *each.series]):
                if _matters(key.lower()) and (each.kind, key) != ("generators", "efficiency"):
                    self.draft.left_out(f"attributes of {each.kind}", key)
        for file in self._unread:
            kind, _, key = file.removesuffix(".csv").partition("-")
            if _matters(key) if key else kind not in ("carriers", "sub_networks", "shapes"):
                self.draft.left_out("files", file)


def numbers_in(path: Path, body: Cells, column: int, notes: list[str], optional: bool) -> Array:
    """An empty cell is NaN where values are `optional`, and otherwise an error."""

    def place(row: int) -> str:
        return f"{path}, row {body.rows[row]}, column {column + 1}"

    values, _ = column_numbers(body, column, None, place, notes)
    for row in np.flatnonzero(np.isnan(values)).tolist():
        if (text := str(body.text[row, column])).lower() not in ("", "nan") or not optional:
            cause = f"{shown(text)} is not a finite number" if text else "is empty"
            raise InputError(f"{place(row)}: {cause}")
    return values


def _name(row: Row) -> str:
    return row.text("name", "") or row.text(next(iter(row.values)))


def _matters(key: str) -> bool:
    harmless = key.startswith(_NO_EFFECT_STARTS) or key.endswith(_NO_EFFECT_ENDS)
    return bool(key) and key not in NO_EFFECT and not harmless
