"""PyPSA's CSV folder: its components, with their series."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from market.core.arrays import Array
from market.core.errors import InputError
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.rows import Row, locate, only_dashes, read_rows, tell_reading
from scenarios.importers.pypsa.attributes import is_idle, is_result
from scenarios.importers.pypsa.component import Component
from scenarios.importers.pypsa.snapshots import row_order, snapshot_periods
from scenarios.readers.files.cells import Cells, is_units, shown
from scenarios.readers.files.formats import read_cells
from scenarios.readers.files.numbers import column_numbers, is_number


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
        self.periods = snapshot_periods(draft, rows)
        self.snapshots = [row.text("snapshot", "") or row.text("name", "") for row in rows]
        about = self.table("network")
        priced = "buses-marginal_price.csv" in self._unread
        self.solved = priced or any(row.has("objective") for row in about)
        if any(row.flag("linearized_uc") for row in about):
            draft.market["commitment"] = "relaxed"
            draft.approximated("linearised commitment, by ours, whose rows differ from PyPSA's")
        self._all: list[Component] = []
        self.buses: dict[str, Component] = {}
        self.buses |= {bus.name: bus for bus in self.components("buses")}

    def take(self, name: str) -> Path | None:
        return self._unread.pop(f"{name}.csv", None)

    def table(self, name: str) -> list[Row]:
        return read_rows(path, self.draft, "name") if (path := self.take(name)) else []

    def components(self, kind: str, results: tuple[str, ...] = ()) -> Iterator[Component]:
        """The active ones. `results` names the series of a solved network to read as well."""
        found: dict[str, Component] = {}
        network = self.draft, self.periods, self.solved, self.buses
        for row in self.table(kind):
            if (name := _name(row)) in found:
                raise row.fault("name", f"{shown(name)} appears twice")
            found[name] = Component(*network, kind, name, row)
        for file in [file for file in self._unread if file.startswith(f"{kind}-")]:
            key = file[len(kind) + 1 : -len(".csv")]
            if "-" not in key and (key in results or not (is_result(key) or is_idle(kind, key))):
                self._read_series(self._unread.pop(file), key, found)
        for component in found.values():
            if component.row.flag("active", True):
                self._all.append(component)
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
        below = cells.text[top + 1].tolist() if top + 1 < len(head) else ["0"]
        units = is_units(below) or only_dashes(below)
        body, notes = cells.take(slice(top + 1 + units, None)), list(cells.notes)
        if len(body.rows) != self.periods.steps:
            raise InputError(
                f"{path}: has {len(body.rows)} rows for {self.periods.steps} snapshots"
            )
        index = head[top].index(None) if None in head[top] else 0
        order = row_order(body.text[:, index].tolist(), self.snapshots)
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
        """Name every input that is not at its default and did not go into the case."""
        used = {(each.kind, key) for each in self._all for key in each.row.asked}
        for each in self._all:
            for key in each.unused():
                if not is_idle(each.kind, key):
                    self.draft.left_out(f"{key} of {each.kind}", each.name)
                else:
                    self._tell_idle(
                        each.kind, f"{key} of some" if (each.kind, key) in used else key
                    )
        for file in self._unread:
            kind, _, key = file.removesuffix(".csv").partition("-")
            if is_idle(kind, key.removesuffix("-pw")):
                self._tell_idle(kind, key or file)
            elif not is_result(key) and kind != "sub_networks":
                self.draft.left_out("files", file)

    def _tell_idle(self, kind: str, key: str) -> None:
        self.draft.left_out(f"data of {kind} that do not bear on the dispatch", key)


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
