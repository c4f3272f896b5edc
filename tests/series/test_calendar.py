"""Where days begin. Each file's value is its row's number, so a day shows which rows it took."""

import json
import shutil
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from market.core.errors import InputError
from scenarios.world import World
from simulation import MarketModel, load_case, simulate
from simulation.cli import main
from simulation.running import run_model

BERLIN = ZoneInfo("Europe/Berlin")
STORED = Path(__file__).parent / "stored"


@pytest.fixture
def column(tmp_path):
    def column(first, rows, minutes=60, offsets=False, **settings):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        times = [first + timedelta(minutes=minutes * row) for row in range(rows)]
        if first.tzinfo:
            times = [(first.astimezone(UTC) + (t - first)).astimezone(first.tzinfo) for t in times]
        texts = [t.isoformat() if offsets else f"{t:%Y-%m-%d %H:%M}" for t in times]
        path.write_text("time,mw\n" + "".join(f"{t},{row}\n" for row, t in enumerate(texts)))
        return {"file": str(path), **settings}

    return column


def world(*series, minutes=60, **more):
    loads = [{"name": f"L{number}", "mw": mw} for number, mw in enumerate(series)]
    return World(load_case({"loads": loads, "market": {"period_minutes": minutes}} | more))


def rows(world, day=0, load="L0"):
    return world.publish(day, {}).truths[load].mw.tolist()


@pytest.mark.parametrize("month", [1, 7])
@pytest.mark.parametrize("minutes", [15, 60])
def test_three_whole_local_days_are_three_market_days(column, month, minutes):
    series = column(datetime(2024, month, 15), 72, timezone="Europe/Berlin")
    found = world(series, minutes=minutes)
    assert (found.date(0), found.calendar.end_day) == (date(2024, month, 15), 3)
    assert rows(found, 2) == [48 + t * minutes // 60 for t in range(24 * 60 // minutes)]


@pytest.mark.parametrize(
    ("first", "begins"), [(datetime(2024, 3, 30), "01:00"), (datetime(2024, 10, 26), "23:00")]
)
@pytest.mark.parametrize("settings", [{"timezone": "Europe/Berlin"}, {"offsets": True}])
def test_days_keep_their_length_across_a_clock_change(column, first, begins, settings):
    found = world(column(first.replace(tzinfo=BERLIN), 96, **settings))
    assert [mw for day in range(4) for mw in rows(found, day)] == list(range(96))
    assert not any("clock changes" in note for note in found.notes(2))
    assert any(f"begins at {begins} local time" in note for note in found.notes(3))


@pytest.mark.parametrize("settings", [{"timezone": "Europe/Berlin"}, {"offsets": True}])
def test_an_explicit_start_is_that_dates_local_midnight(column, settings):
    series = column(datetime(2024, 3, 30, tzinfo=BERLIN), 120, **settings)
    assert rows(world(series, start="2024-04-02"))[0] == 24 + 23 + 24
    assert rows(world(series, start="2024-04-02", calendar="standard_time"))[0] == 72
    with pytest.raises(InputError, match="begins 24 hours after the case's start"):
        world(series, start="2024-03-29").require_days(1)


def test_a_day_whose_midnight_is_skipped_begins_when_the_clock_jumps(column):
    first = datetime(2024, 3, 30, tzinfo=ZoneInfo("Asia/Beirut"))
    assert rows(world(column(first, 72, timezone="Asia/Beirut"), start="2024-03-31"))[0] == 24


def test_files_in_different_zones_are_matched_by_utc(column):
    midnight = datetime(2024, 7, 1, tzinfo=UTC)
    utc = column(midnight, 72, offsets=True)
    athens = column(midnight.astimezone(ZoneInfo("Europe/Athens")), 72, timezone="Europe/Athens")
    found = world(utc, athens)
    assert rows(found, load="L0") == rows(found, load="L1") == list(range(21, 45))
    assert any("begin at midnight Europe/Athens" in note for note in found.notes(1))


def test_hours_that_straddle_the_markets_are_weighted_by_time(column):
    india = column(datetime(2024, 7, 2), 24, timezone="Asia/Kolkata")
    utc = column(datetime(2024, 7, 1, tzinfo=UTC), 72, offsets=True)
    assert rows(world(india, utc), load="L1") == [18.5 + hour for hour in range(24)]
    assert rows(world(india, utc, minutes=30), load="L1")[:3] == [18, 19, 19]


def test_a_file_with_no_zone_takes_the_cases(column):
    first = datetime(2024, 7, 15)
    found = world(column(first, 48, timezone="Europe/Berlin"), column(first, 48))
    assert rows(found, load="L1") == list(range(24))
    assert any("names no zone" in note for note in found.notes(1))


@pytest.mark.parametrize(
    ("step", "minutes", "expected"),
    [(5, 15, [1, 4]), (15, 15, [0, 1]), (15, 30, [0.5, 2.5]), (30, 15, [0, 0, 1])]
    + [(10, 15, [1 / 3, 5 / 3]), (15, 60, [1.5, 5.5])],
)
def test_files_are_averaged_or_held(column, step, minutes, expected):
    found = world(column(datetime(2024, 1, 15), 1440 // step, step), minutes=minutes)
    assert rows(found)[: len(expected)] == pytest.approx(expected)
    assert len(rows(found)) == 1440 // minutes


def test_rows_with_no_times_are_hours_unless_told(tmp_path):
    (tmp_path / "a.csv").write_text("mw\n" + "\n".join(map(str, range(96))))
    series = {"file": str(tmp_path / "a.csv")}
    hourly = world(series, minutes=15)
    assert rows(hourly)[:5] == [0, 0, 0, 0, 1]
    assert any("`interval_minutes` changes that" in note for note in hourly.notes(1))
    assert rows(world(series | {"interval_minutes": 15}, minutes=15)) == list(range(96))


def test_a_run_stored_by_the_first_release_resumes_on_its_own_calendar(tmp_path):
    """Release 0.1.0 wrote the folder, of one day, and dispatch.csv, of three days in one go."""
    folder = shutil.copytree(STORED, tmp_path / "stored")
    with pytest.raises(InputError, match="set calendar: standard_time"):
        run_model(MarketModel(load_case(folder / "case.yaml")), folder / "run", resume=True)
    for days in (2, 3):
        run = simulate(folder / "case.yaml", days, out=folder / "run", resume=True)
    expected = pd.read_csv(STORED / "dispatch.csv")
    assert run.dispatch["scheduled_mw"].tolist() == pytest.approx(expected["scheduled_mw"].tolist())
    assert run.days["date"].astype(str).tolist() == expected["date"].unique().tolist()
    manifest = json.loads((folder / "run" / "manifest.json").read_text())
    assert (manifest["hours_a_day"], manifest["period_minutes"]) == (24, 60)


def test_a_new_run_resumes_at_local_midnight(tmp_path):
    simulate(STORED / "case.yaml", 1, out=tmp_path)
    run = simulate(STORED / "case.yaml", 2, out=tmp_path, resume=True)
    assert run.days["load_mwh"].equals(simulate(STORED / "case.yaml", 2).days["load_mwh"])


@pytest.mark.parametrize(("minutes", "periods", "last"), [(60, 2, "01:00"), (15, 10, "02:15")])
def test_the_series_command_reads_by_period(column, capsys, minutes, periods, last):
    file = column(datetime(2024, 1, 15), 10, 15)["file"]
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["series", file, "--period-minutes", str(minutes), "--json"])
    shown = json.loads(capsys.readouterr().out)
    assert (shown["periods"], shown["hours"]) == (periods, periods * minutes / 60)
    assert shown["last"] == f"2024-01-15T{last}:00"
