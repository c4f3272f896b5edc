"""A run folder of format 1, which every later version must open and resume. Never rewrite it."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from simulation import open_run, simulate
from tests.runs.markets import assert_sound

KEPT = Path(__file__).with_name("format1")
TABLES = sorted(path.name for path in KEPT.iterdir() if path.is_dir())


def assert_holds_all_that_was_kept(table, name):
    """Columns and rows may have been added since."""
    kept = pd.read_parquet(KEPT / name)
    pd.testing.assert_frame_equal(table[kept.columns][: len(kept)], kept, check_exact=True)


def test_it_opens_whole():
    run = open_run(KEPT)
    assert {"days", "prices", "dispatch", "offers", "ledger", "contracts"} <= set(TABLES)
    for name in TABLES:
        assert_holds_all_that_was_kept(run.table(name), name)
    assert (run.manifest["format_version"], run.finished, run.summary()["days"]) == (1, True, 2)
    for name in set(run.table_names) - set(TABLES):
        assert run.table(name).empty


def test_its_periods_are_its_hours():
    run = open_run(KEPT)
    assert run.prices["period"].tolist() == [0, 1, 2] * 4
    assert run.table("prices", ["period"])["period"].tolist() == [0, 1, 2] * 4
    assert run.summary()["period_minutes"] == 60


def test_it_resumes(tmp_path):
    folder = shutil.copytree(KEPT, tmp_path / "run")
    run = simulate(folder / "case.yaml", days=4, out=folder, resume=True)
    assert_sound(run)
    for name in TABLES:
        assert_holds_all_that_was_kept(table := pd.read_parquet(folder / name), name)
        if "hour" in table:
            pd.testing.assert_series_equal(table["period"], table["hour"], check_names=False)
    # In hour 0 coal has room, and in hour 2 the 90 MW of load need gas.
    prices = run.prices.query("day == 3 and bus == 'south'")["day_ahead"].tolist()
    assert prices[0] == pytest.approx(20) and prices[2] >= 50
    assert set(run.learning["day"]) == {0, 1, 2, 3}
