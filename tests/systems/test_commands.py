"""`new`, `series` and `schema`, the generated reference, and the stated limits."""

import inspect
import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from scenarios.case.loading import built_in_cases
from scenarios.readers import SeriesFile, load_yaml
from scenarios.reference import case_schema, reference_page, schema_text
from scenarios.world import World
from simulation import InputError, load_case
from simulation.cli import main
from simulation.cli.series import series
from tests.shared import CASES
from tests.systems.small import line, load, unit

DOCS = Path(__file__).parents[2] / "docs"


def as_an_editor_reads(path):
    """In JSON's types, which have no dates."""
    return json.loads(json.dumps(load_yaml(path), default=str))


@pytest.fixture
def meltemi(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MELTEMI_DEBUG", raising=False)

    def call(*arguments, status=0):
        with pytest.raises(SystemExit) as stopped:
            main([*arguments, "--json"])
        out, err = capsys.readouterr()
        assert stopped.value.code == status, err
        return err if status else json.loads(out)

    return call


def test_a_new_case_runs_fits_its_schema_and_is_never_overwritten(meltemi):
    case = Path(meltemi("new", "my case")["case"])
    Draft202012Validator(meltemi("schema")).validate(as_an_editor_reads(case))
    assert meltemi("check", str(case), "--days", "14")["notes"] == []
    result = meltemi("simulate", str(case), "--days", "1")
    assert (result["audit_failures"], result["shed_mwh"]) == (0, 0)
    case.unlink()
    assert "already has units.csv" in meltemi("new", "my case", status=2)
    assert not case.exists()


def test_series_shows_hours_first_and_mean(meltemi):
    Path("p.csv").write_text(
        "time;area;price\n01/02/2024 00:00;A;1,5\n01/02/2024 00:00;B;9\n01/02/2024 01:00;A;2,5\n"
    )
    options = ["series", "p.csv", "--column", "price", "--where", "area=A", "--timezone", "UTC+1"]
    assert "day_first" in meltemi(*options, status=2)
    shown = meltemi(*options, "--month-first", "--scale", "2")
    assert (shown["hours"], shown["first"], shown["mean"]) == (2, "2024-01-01T23:00:00+00:00", 4)
    assert "fill" in meltemi(*options, "--fill", "cubic", status=2)


def test_series_has_an_option_for_every_setting():
    assert set(SeriesFile.model_fields) <= set(inspect.signature(series).parameters)


def test_the_schema_takes_every_case_and_the_short_forms():
    Draft202012Validator.check_schema(case_schema())
    validator = Draft202012Validator(case_schema())
    files = [path for path in CASES.glob("*.yaml") if path.stem != "pairing"]
    for path in [*files, *built_in_cases().values()]:
        validator.validate(as_an_editor_reads(path))
    short = {
        "market": {"imbalance": "dual", "reserve": {"mw": 5}},
        "lines": [line(1, 2)],
        "loads": [load(5, 7, bus=2)],
        "storage": None,
    }
    validator.validate(short)
    assert load_case(short).loads[0].name == "7"
    for bad in ({"lods": []}, {"days": 0}, {"generators": [unit("G", -1, 5)]}):
        assert not validator.is_valid(bad)


@pytest.mark.parametrize(
    ("name", "make"), [("case.schema.json", schema_text), ("case-file.md", reference_page)]
)
def test_the_generated_pages_are_current(name, make):
    current = (DOCS / name).read_text(encoding="utf-8") == make()
    assert current, "run: python -m scenarios.reference docs"


def test_every_field_is_described():
    assert [row for row in reference_page().splitlines() if row.endswith("|  |")] == []


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"start": "29.01.2024"}, "start: .* year first.*29.01.2024"),
        ({"days": 10**9}, "days: .* 36600"),
        ({"operator.scenarios": 10**6}, "operator.scenarios: .* 1000"),
        ({"market.look_ahead_h": 10**4}, "look_ahead_h: .* 144"),
        ({"loads.L.mw": [1] * 8760}, "loads.L.mw: .* 168"),
        ({".".join(["market", "settings", *"a" * 2000]): 1}, "more than 50 levels"),
        ({"isolated_buses": list(range(30_000)), "loads.L.bus": 1}, "30,000 buses"),
    ],
)
def test_a_value_out_of_bounds_is_refused(changes, fault):
    with pytest.raises(InputError, match=fault):
        World(load_case({"loads": [load(1)]}, changes))
