"""Writing a run folder as the run goes.

A save adds one Parquet file to each table, and then replaces `state.json`. That replacement is
what makes the days count: files of later days are removed when the run is resumed.
"""

import json
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from market.errors import InputError, RunError
from scenarios.saving import case_yaml
from scenarios.world import World
from simulation.folder.files import is_empty, read_json, write_json, write_whole
from simulation.folder.manifest import MANIFEST, differences, new_manifest, read_manifest
from simulation.recording import fixed_tables
from simulation.tables import SCHEMAS

STATE, CASE, REPORT = "state.json", "case.yaml", "report.html"


class Tables:
    """A run's tables in memory."""

    def __init__(self, world: World, days: int) -> None:
        self.manifest = new_manifest(world, days)
        self.parts: dict[str, list[Any]] = defaultdict(list)
        self.add(fixed_tables(world))

    def add(self, tables: Mapping[str, Any]) -> None:
        for name, table in tables.items():
            if table.num_rows:
                self.parts[name].append(table)

    def joined(self) -> dict[str, Any]:
        return {name: pa.concat_tables(parts) for name, parts in self.parts.items()}

    def save(self, state: Mapping[str, Any]) -> None:
        self.manifest["days_done"] = state["day"]


class RunWriter(Tables):
    """Tables that go to a folder, which the caller has locked."""

    def __init__(self, world: World, days: int, folder: Path) -> None:
        super().__init__(world, days)
        self.world, self.folder = world, folder

    def open(self, resume: bool, overwrite: bool) -> dict[str, Any] | None:
        """Make the folder ready, and return the state to resume from if there is one."""
        state = None
        if not is_empty(self.folder):
            earlier = self._earlier_run()
            if resume:
                state = self._resumable(earlier)
            elif not overwrite:
                raise InputError(
                    f"{self.folder}: holds a run with {earlier.get('days_done')} days done. Use"
                    " --resume to continue it, --overwrite to replace it, or another --out"
                )
        if state is None:
            (self.folder / STATE).unlink(missing_ok=True)
        else:
            self.manifest["days_done"] = state["day"]
            self.manifest["days"] = max(self.manifest["days"], state["day"])
        write_json(self.folder / MANIFEST, self.manifest)
        self._drop_days_from(self.manifest["days_done"])
        case = self.world.case.model_copy(update={"days": self.manifest["days"]})
        write_whole(self.folder / CASE, case_yaml(case, self.folder).encode())
        # Each table has a file of no days, so that it opens even when it has no rows.
        fixed = self.joined()
        for name, schema in SCHEMAS.items():
            self._write(name, "base", fixed.get(name, schema.empty_table()))
        self.parts.clear()
        return state

    def save(self, state: Mapping[str, Any]) -> None:
        first = self.manifest["days_done"]
        if state["day"] == first:
            return
        try:
            for name, table in self.joined().items():
                self._write(name, f"days-{first:05d}", table)
            write_whole(self.folder / STATE, json.dumps(state).encode())
        except RunError:
            self._drop_days_from(first)
            raise
        self.parts.clear()
        super().save(state)
        write_json(self.folder / MANIFEST, self.manifest)

    def _write(self, name: str, part: str, table: Any) -> None:
        buffer = pa.BufferOutputStream()
        text = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
        pq.write_table(
            table, buffer, compression="zstd", use_dictionary=text, write_statistics=["day"]
        )
        write_whole(self.folder / name / f"{part}.parquet", buffer.getvalue().to_pybytes())

    def _earlier_run(self) -> dict[str, Any]:
        if not (self.folder / MANIFEST).exists():
            raise InputError(f"{self.folder}: is not empty and is not a run; choose another --out")
        earlier = read_manifest(self.folder)
        if earlier["kind"] != "run":
            raise InputError(f"{self.folder}: holds a study, not a run; choose another --out")
        return earlier

    def _resumable(self, earlier: Mapping[str, Any]) -> dict[str, Any] | None:
        now = json.loads(json.dumps(self.manifest["inputs"]))
        if changes := list(differences(earlier["inputs"], now)):
            raise InputError(*(f"{self.folder}: cannot be resumed: {change}" for change in changes))
        self.manifest["notes"] = list(dict.fromkeys(earlier["notes"] + self.manifest["notes"]))
        if earlier["versions"] != self.manifest["versions"]:
            self.manifest["notes"].append(f"its first days were run with {earlier['versions']}")
        return read_json(self.folder / STATE) if (self.folder / STATE).exists() else None

    def _drop_days_from(self, day: int) -> None:
        (self.folder / REPORT).unlink(missing_ok=True)
        for name in SCHEMAS:
            for part in (self.folder / name).glob("days-*.parquet"):
                first = part.stem.removeprefix("days-")
                if first.isdecimal() and int(first) >= day:
                    part.unlink()
