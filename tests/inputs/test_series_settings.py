"""Each setting of a series file changes what is read, or is named in a note or an error."""

import pandas as pd
import pytest

from market.core.errors import InputError
from scenarios.readers.settings import SeriesFile
from simulation.cases import open_world
from simulation.notes import case_notes
from tests.inputs.markets import unit

TIMES = pd.date_range("2024-01-02", periods=96, freq="30min")
TABLE = pd.DataFrame({"time": TIMES, "mw": range(10, 106), "other": 5, "area": "north"})
SETTINGS = {
    "file": "missing.csv",
    "column": "other",
    "scale": 0.5,
    "timezone": "Europe/Berlin",
    "time_column": [],
    "day_first": True,
    "time_marks": "end",
    "interval_minutes": 15,
    "unit": "energy",
    "fill": "zero",
    "drop_empty_ends": True,
    "where": {"area": "south"},
    "decimal": ",",
    "separator": ";",
    "encoding": "utf-16",
    "sheet": "2",
    "header_row": 3,
}
HINTS = ("day_first", "fill", "drop_empty_ends", "decimal")
"""They act only on cells that are unclear or missing, which tests/readers has."""


def read(settings):
    """The first day and the notes, or the error."""
    data = {"generators": [unit("gas", 200, 5)], "loads": [{"name": "town", "mw": settings}]}
    try:
        world = open_world(data)
        world.require_days(1)
    except InputError as error:
        return str(error)
    day_mw = world.series["town"]["mw"].periods(0, 24).tolist()
    return day_mw, world.calendar.local_time, case_notes(world, 1)


def test_every_setting_is_tried():
    assert set(SETTINGS) == set(SeriesFile.model_fields)


@pytest.mark.parametrize("kind", ["csv", "parquet"])
@pytest.mark.parametrize("field", [field for field in SETTINGS if field not in HINTS])
def test_a_setting_is_not_passed_over(tmp_path, kind, field):
    path = tmp_path / f"load.{kind}"
    getattr(TABLE, f"to_{kind}")(path, index=False)
    plain = {"file": str(path), "column": "mw"}
    before = read(plain)
    assert not isinstance(before, str)
    assert read(plain | {field: SETTINGS[field]}) != before
