"""Operators' files against their published hours, first hour and mean."""

import csv
from datetime import UTC, datetime

import numpy as np
import pytest

from market.core.errors import InputError
from scenarios.readers import SeriesFile, SeriesReader, read_table
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared
DATA = SHARED / "data"
RTS = DATA / "rts-gmlc" / "RTS_Data"
BERLIN, MADRID = "Europe/Berlin", "Europe/Madrid"


def read(pattern, **settings):
    (path,) = DATA.glob(pattern)
    return SeriesReader().read(SeriesFile(file=path.name, **settings), path.parent)


@pytest.mark.parametrize(
    ("pattern", "column", "zone", "hours", "first", "mean"),
    [
        ("exports/Day-ahead*", None, BERLIN, 8760, "2018-12-31 23:00", "37.667"),
        ("exports/Gro_*", "Deutschland/Luxemburg", BERLIN, 8784, "2023-12-31 23:00", "78.512"),
        ("exports/Realisierte*", "Wind Onshore", BERLIN, 2209, "2024-09-30 22:00", "14638.2"),
        ("exports/da_hrl*", "total_lmp_da", None, 8737, "2025-01-01 05:00", "47.874"),
        ("exports/elspot*", "DK1", "Europe/Copenhagen", 8160, "2017-12-31 23:00", "43.840"),
        (
            "exports/time_series*",
            "DE_wind_onshore_generation_actual",
            None,
            8760,
            "2018-12-31 23:00",
            "11373.929",
        ),
        ("exports/marginal*", "ES", MADRID, 25, "2025-10-25 22:00", "51.280"),
        ("omie-2024", "ES", MADRID, 8784, "2023-12-31 23:00", "63.041"),
    ],
)
def test_published_answers(pattern, column, zone, hours, first, mean):
    series = read(pattern, column=column, timezone=zone)
    assert len(series.values) == hours
    assert series.first == datetime.fromisoformat(first).replace(tzinfo=UTC)
    assert f"{series.values.mean():.{len(mean.partition('.')[2])}f}" == mean


def test_local_column_gives_the_same_hours_as_the_utc_column():
    settings = {"column": "total_lmp_da", "timezone": "America/New_York"}
    by_utc = read("exports/da_hrl*", **settings)
    by_local = read("exports/da_hrl*", time_column="datetime_beginning_ept", **settings)
    assert by_utc.first_local == by_local.first_local == datetime(2025, 1, 1)
    assert np.array_equal(by_utc.values, by_local.values)


@pytest.mark.parametrize(("pattern", "column"), [("Day-ahead*", "price"), ("marginal*", "6")])
def test_local_time_without_a_zone_names_the_setting(pattern, column):
    with pytest.raises(InputError, match=r"row \d+.*`timezone`"):
        read(f"exports/{pattern}", column=column)


@pytest.mark.parametrize(
    ("file", "column", "rows_an_hour"),
    [("WIND/REAL_TIME_wind.csv", "317_WIND_1", 12), ("Load/DAY_AHEAD_regional_Load.csv", "1", 1)],
)
def test_rts_gmlc_periods(file, column, rows_an_hour):
    path = RTS / "timeseries_data_files" / file
    with path.open(newline="") as stream:
        plain = np.array([float(row[column]) for row in csv.DictReader(stream)])
    series = read(f"**/{file}", column=column)
    assert series.values == pytest.approx(plain.reshape(8784, rows_an_hour).mean(axis=1))
    assert (series.first, series.notes) == (datetime(2020, 1, 1), [])


def test_rts_gmlc_reserves_have_a_row_for_each_day():
    series = read("**/DAY_AHEAD_regional_Reg_Up.csv")
    assert (len(series.values), list(series.values[:3])) == (8784, [55, 50, 55])


def test_rts_gmlc_units():
    table = read_table(RTS / "SourceData" / "gen.csv")
    assert (len(table.rows), table.rows[0]["PMax MW"]) == (158, 20)
