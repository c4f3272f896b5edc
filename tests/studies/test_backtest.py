"""`backtest` against errors worked by hand, and against the figures that peers published."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import yaml

from simulation import InputError, backtest, open_study
from simulation.cli import main
from simulation.studies.backtest.real_prices import read_prices
from simulation.studies.backtest.scores import negative_hours, score
from tests.shared import SHARED, needs_shared
from tests.studies.markets import market, unit

START, HOUR = datetime(2024, 1, 31, tzinfo=UTC), timedelta(hours=1)
OURS = [20] * 12 + [50] * 12
BERLIN = "Europe/Berlin"


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def town(days=2, load_mw=(80,) * 12 + (150,) * 12, start=START, **rules):
    load_mw = load_mw if isinstance(load_mw, dict) else list(load_mw)
    units = [unit("coal", 100, 20), unit("gas", 100, 50)]
    return market(units, load_mw, **rules) | {"days": days, "start": start.date()}


def saved(values, first=START, step=HOUR, name="real.csv", zone=None):
    """A value of None has no row. With a zone, times are on its clock and do not name it."""
    times = [first + n * step for n in range(len(values))]
    if zone:
        times = [time.astimezone(ZoneInfo(zone)).replace(tzinfo=None) for time in times]
    rows = [f"{t},{value}" for t, value in zip(times, values, strict=True) if value is not None]
    Path(name).write_text("\n".join(["time,price", *rows]))
    return name


def test_errors_worked_by_hand():
    real = [-10] + [20] * 11 + [50] * 12 + [20] * 12 + [56] * 12
    study = backtest(town(), saved(real))
    s = study.summary()
    assert (s["hours"], s["mae"], s["bias"]) == (48, 102 / 48, -42 / 48)
    assert s["rmse"] == pytest.approx(((900 + 12 * 36) / 48) ** 0.5)
    assert s["correlation"] == pytest.approx(np.corrcoef(OURS * 2, real)[0, 1])
    assert s["negative_hours"] == {"real": 1, "simulated": 0, "matched": 0, "false": 0}
    assert study.by_month[["month", "mae"]].values.tolist() == [["2024-01", 1.25], ["2024-02", 3]]
    assert study.by_hour["bias"].tolist() == [15] + [0] * 11 + [-3] * 12
    assert study.by_band[["band", "hours", "bias"]].values.tolist() == [
        ["below 0", 1, 30],
        ["20 to 50", 23, 0],
        ["50 to 56", 12, 0],
        ["56 and above", 12, -6],
    ]
    mean, day_before = s["baselines"]
    assert mean["rmse"] == pytest.approx(np.std(real))
    assert (day_before["hours"], day_before["mae"], day_before["case_mae"]) == (24, 4.25, 3)


def test_only_the_hours_in_the_file_count():
    real = [p + 1 for p in OURS] + [None] * 168 + ["", "n/e"] + [p - 3 for p in OURS[2:]]
    study = backtest(town(10), saved([999] * 5 + real, START - 5 * HOUR))
    assert (study.summary()["hours"], study.summary()["mae"]) == (46, (24 + 3 * 22) / 46)
    assert study.by_day["day"].tolist() == [0, 8]
    told = "\n".join(study.notes)
    assert "194 hours of the run have no real price" in told and "'n/e' is not a number" in told


@pytest.mark.parametrize("first", ["2024-03-29 23:00Z", "2024-10-25 22:00Z"])
def test_prices_are_matched_by_utc_across_a_change_of_the_clock(first):
    first, dear = datetime.fromisoformat(first), np.random.default_rng(0).random(96) < 0.5
    load = {"file": saved(np.where(dear, 150, 80), first, name="load.csv"), "timezone": BERLIN}
    case, real = town(4, load, first + 2 * HOUR), np.where(dear, 50, 20)
    for zone in (None, BERLIN, "America/New_York"):
        study = backtest(case, saved(real, first, zone=zone), timezone=zone)
        assert (study.summary()["hours"], study.summary()["mae"]) == (96, 0)
        assert not any("rise and fall" in note for note in study.notes)
    early = backtest(case, saved(real, first - 2 * HOUR))
    assert any("about 2 h earlier" in note for note in early.notes)


def test_days_of_the_data_keep_their_own_dates():
    real = saved([0] * 48 + [p + 2 for p in OURS])
    assert backtest(town(1) | {"data_days": [2]}, real).summary()["bias"] == -2


@pytest.mark.parametrize(("ours", "theirs", "mae"), [(60, 15, 0), (15, 60, 0), (15, 15, 4)])
def test_the_finer_prices_are_averaged(ours, theirs, mae):
    real = OURS if theirs == 60 else np.repeat(OURS, 4) + np.resize([4, -4], 96)
    study = backtest(town(1, period_minutes=ours), saved(real, step=HOUR * theirs / 60))
    assert (study.summary()["hours"], study.summary()["mae"]) == (24, mae)
    assert study.prices["hour"].iloc[-1] == 23 and len(study.by_hour) == 24


def test_one_bus_or_the_mean_of_all():
    case = town(1, [150] * 24, clearing="deterministic")
    case["generators"][0]["bus"] = 2
    case["lines"] = [{"from": 1, "to": 2, "reactance": 0.1, "limit_mw": 70}]
    real = saved([30] * 24)
    biases = [backtest(case, real, bus=bus).summary()["bias"] for bus in ("1", "2", None)]
    assert biases == pytest.approx([20, -10, 5])


def test_negative_hours_are_counted_to_the_cent():
    ours, real = np.array([-1e-9, -5, -5, 3, -1]), np.array([-2, -0.01, 0, -1, np.nan])
    assert negative_hours(ours, real) == {"real": 3, "simulated": 2, "matched": 1, "false": 1}


def test_what_cannot_be_matched_is_refused_before_anything_is_written():
    undated = {key: value for key, value in town().items() if key != "start"}
    Path("plain.csv").write_text("price\n" + "20\n" * 48)
    for case, file, more, message in (
        (undated, saved(OURS), {}, "set `start`"),
        (town(), "plain.csv", {}, "has no dates"),
        (town(), saved(OURS, START - 24 * HOUR, name="old.csv"), {}, "2024-01-30 00:00 to 2024"),
        (town(), "real.csv", {"bus": "north"}, "no 'north'"),
    ):
        with pytest.raises(InputError, match=message):
            backtest(case, file, out="study", **more)
    assert not Path("study").exists()


def test_the_command(capsys):
    Path("case.yaml").write_text(yaml.safe_dump(town(5)))
    rows = [
        f"31.01.2024 {hour + 1:02}:00;{area};{price + more},5"
        for hour, price in enumerate(OURS[:23])
        for area, more in (("NO", 1), ("SE", 30))
    ]
    Path("real.csv").write_text("\n".join(["Zeit;Gebiet;Preis [€/MWh]", *rows]), "utf-8")
    command = "backtest case.yaml --prices real.csv --column Preis --timezone UTC+1 --days 1"

    def run(more):
        with pytest.raises(SystemExit) as stop:
            main(f"{command} --out study {more}".split())
        return stop.value.code, *capsys.readouterr()

    status, out, _ = run("--read where.Gebiet=NO --json")
    assert (status, json.loads(out)["hours"], json.loads(out)["bias"]) == (0, 23, -1.5)
    assert len(open_study("study").prices) == 24 and Path("study/report.html").exists()
    assert "By real price" in run("--read where.Gebiet=NO --no-report")[1]
    status, _, errors = run("--read where.Gebiet=SE")
    assert status == 2 and "holds a different study" in errors


@needs_shared
def test_the_peers_published_errors():
    markets = SHARED / "data" / "markets"
    real = read_prices(markets / "prices-germany-2019.csv").values
    for peer, errors in (("amiris", (4.93, 7.57, 0.873)), ("assume", (6.14, 8.96, 0.845))):
        found = score(read_prices(markets / "peers-germany-2019.csv", peer).values, real, 0.25)
        assert (round(found["mae"], 2), round(found["rmse"], 2)) == errors[:2]
        assert (found["hours"], round(found["correlation"], 3)) == (8760, errors[2])
    mean = score(np.full(len(real), real.mean()), real)
    assert (round(mean["mae"], 2), round(mean["rmse"], 2)) == (10.43, 15.52)
    assert negative_hours(real, real, 0.25)["real"] == 211


@needs_shared
@pytest.mark.parametrize(
    ("pattern", "column", "zone", "hours", "mean"),
    [
        ("Day-ahead*", None, BERLIN, 8760, 37.667),
        ("Gro_*", "Deutschland/Luxemburg", BERLIN, 8784, 78.512),
        ("elspot*", "DK1", "Europe/Copenhagen", 8160, 43.840),
        ("marginal*", "ES", "Europe/Madrid", 25, 51.280),
        ("da_hrl*", "total_lmp_da", None, 8737, 47.874),
    ],
)
def test_files_as_operators_publish_them(pattern, column, zone, hours, mean):
    (path,) = (SHARED / "data" / "exports").glob(pattern)
    prices = read_prices(path, column, zone).values
    assert (len(prices) / 4, round(prices.mean(), 3)) == (hours, mean)
