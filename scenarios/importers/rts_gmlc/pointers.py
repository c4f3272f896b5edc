"""The series that RTS-GMLC's timeseries_pointers.csv names."""

from pathlib import Path
from typing import Any

from market.core.arrays import Array
from market.core.errors import InputError
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.rows import Row, locate, tell_reading
from scenarios.readers import SeriesFile, SeriesReader

AHEAD, REAL = "DAY_AHEAD", "REAL_TIME"


class Pointers:
    """The files hold MW already: a pointer's scaling factor is only their peak."""

    def __init__(self, draft: Draft, folder: Path, rows: list[Row], ahead_only: bool) -> None:
        self._draft, self._folder, self._reader = draft, folder, SeriesReader()
        self._rows = {
            (row.text("Simulation").upper(), row.identifier("Object"), row.text("Parameter")): row
            for row in rows
            if not ahead_only or row.text("Simulation").upper() == AHEAD
        }
        if ahead_only:
            draft.left_out("all real-time series, so that every forecast comes true")
        self._read: dict[tuple[str, str, str], Array | None] = {}
        self._hours: int | None = None

    def has(self, name: str, parameter: str) -> bool:
        return (AHEAD, name, parameter) in self._rows

    def values(self, stage: str, name: str, parameter: str) -> Array | None:
        key = stage, name, parameter
        if key in self._rows and key not in self._read:
            self._read[key] = self._hourly(self._rows[key], stage, name)
        return self._read.get(key)

    def series(
        self, stage: str, name: str, parameter: str, table: str, scale: float = 1, label: str = ""
    ) -> Any:
        """The series as the case states it, or None if there is none."""
        if (values := self.values(stage, name, parameter)) is None:
            return None
        table += "-actual" if stage == REAL else ""
        return self._draft.series(table, label or name, values, scale)

    def finish(self) -> None:
        for stage, name, parameter in sorted(self._rows.keys() - self._read.keys()):
            used_ahead = stage == REAL and (AHEAD, name, parameter) in self._read
            what = "real-time series of" if used_ahead else "series of"
            self._draft.left_out(f"{what} {parameter}", name)

    def _hourly(self, row: Row, stage: str, name: str) -> Array | None:
        draft, file = self._draft, row.text("Data File")
        path = locate(self._folder, file)
        if path is None and stage == REAL:
            absent = file.replace("\\", "/").rpartition("/")[2]
            draft.assumed("forecasts come true where the real-time file is absent", absent)
            return None
        if path is None:
            raise row.fault("Data File", f"{file}: no such file")
        try:
            found = self._reader.read(SeriesFile(file=path.name, column=name), path.parent)
        except InputError:
            # A file with one series need not name it: reserves come with a column for each hour.
            if row.text("Category", "").lower() != "reserve":
                raise
            found = self._reader.read(SeriesFile(file=path.name), path.parent)
        tell_reading(draft, path, found.notes)
        if found.understood["interval_minutes"] != 60:
            draft.approximated("series finer than an hour are averaged to hours", path.name)
        if self._hours is None:
            draft.first_hour, self._hours = found.first_local, len(found.values)
        if (found.first_local, len(found.values)) != (draft.first_hour, self._hours):
            raise InputError(
                f"{path}: has {len(found.values)} hours from {found.first_local}, and the other "
                f"series have {self._hours} from {draft.first_hour}"
            )
        return found.values
