"""What `check`, `series` and `rank` make of a file, and what they show of it."""

import json
from pathlib import Path

import pytest

from simulation.cli import main

CASE = """
days: 1
generators: [{name: plant, blocks: [{mw: 600, price: 30}]}]
loads:
  - {name: town, mw: {file: load.csv, scale: 2, fill: linear, timezone: Europe/London}}
"""


@pytest.fixture
def meltemi(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main(list(arguments))
        out, err = capsys.readouterr()
        assert stopped.value.code == 0, err
        return json.loads(out) if "--json" in arguments else " ".join(out.split())

    return call


def test_check_and_series_show_how_a_file_was_read(meltemi):
    rows = [f"2024-01-17 {h:02}:00,{h}\n" for h in range(24) if h not in (5, 6)]
    Path("load.csv").write_text("UTCTime,load\n" + "".join(rows))
    Path("case.yaml").write_text(CASE)
    first, last = "2024-01-17T00:00:00+00:00", "2024-01-17T23:00:00+00:00"
    expected = {"column": "load", "timezone": "Europe/London", "times_in": "UTC", "mean": 23}
    expected |= {"first": first, "last": last, "gaps_filled": 1, "hours_filled": 2}
    (checked,) = meltemi("check", "case.yaml", "--json")["series"]
    options = ["--scale", "2", "--fill", "linear", "--timezone", "Europe/London"]
    alone = meltemi("series", "load.csv", *options, "--json")
    for shown in (checked, alone | alone["understood"]):
        assert {key: shown[key] for key in expected} == expected
    assert (
        "loads.town.mw: load.csv, column 'load', Europe/London (times in UTC), times at the start, "
        f"{first} to {last}, 24 hours, gaps filled 1, mean 23"
    ) in meltemi("check", "case.yaml")


@pytest.mark.parametrize(
    ("table", "options", "criteria", "best"),
    [
        ("cost,co2\n310.8,39\n100.2,40\n", [], ["cost", "co2"], "2"),
        ("cost,co2\n310,39\n100,40\n", [], ["cost", "co2"], "2"),
        ("cost,co2,site\n310,39,ridge\n100,40,coast\n", [], ["cost", "co2"], "coast"),
        ("cost,co2\n1,40\n2,39\n", ["--higher", "cost"], ["cost", "co2"], "2"),
        ("nr,cost,co2\n17,310,39\n4,100,40\n", [], ["cost", "co2"], "4"),
        ("Versuch,cost,co2\n1,310,39\n2,100,40\n", [], ["cost", "co2"], "2"),
        ("mw,cost,co2\n50,310,39\n80,100,40\n", ["--names", "mw"], ["cost", "co2"], "80"),
    ],
)
def test_rank_keeps_a_first_column_of_measurements(meltemi, table, options, criteria, best):
    Path("a.csv").write_text(table)
    found = meltemi("rank", "a.csv", *options, "--json")
    assert (found["criteria"], found["ranking"][0]["name"]) == (criteria, best)
