"""A column of a file as an hourly series."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from market.arrays import Array
from market.errors import InputError, suggest
from scenarios.readers.settings import SeriesFile
from scenarios.readers.tables import Table, read_table


@dataclass(frozen=True)
class HourlySeries:
    """Hourly values with no gaps."""

    values: Array
    first: datetime | None
    first_local: datetime | None
    files: tuple[Path, ...]
    understood: dict[str, object]
    notes: list[str]


class SeriesReader:
    """Reads files with Year, Month, Day and Period columns."""

    def __init__(self) -> None:
        self._tables: dict[Path, Table] = {}

    def read(self, spec: SeriesFile, folder: Path) -> HourlySeries:
        path = folder / spec.file
        if path not in self._tables:
            self._tables[path] = read_table(path)
        table = self._tables[path]
        if table.columns[:4] != ["Year", "Month", "Day", "Period"]:
            raise InputError(f"{path}: Year, Month, Day and Period columns are needed")
        if spec.column is None or spec.column not in table.columns:
            raise InputError(f"{path}: no such column; {suggest(spec.column, table.columns)}")
        values = np.array([row[spec.column] for row in table.records], dtype=float)
        steps = max(int(row["Period"]) for row in table.texts) // 24
        year, month, day = (int(table.texts[0][name]) for name in table.columns[:3])
        first = datetime(year, month, day)
        hourly = values.reshape(-1, steps).mean(axis=1) * spec.scale
        return HourlySeries(hourly, first, first, (path,), {}, [])
