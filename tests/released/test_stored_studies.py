"""A folder of each kind of study, as release 0.1.0 stored it. Never rewrite them."""

import json
from pathlib import Path

import pandas as pd
import pytest

import simulation
from simulation import export, figures, load_case, open_study, report

KEPT = Path(__file__).with_name("studies")
CASE = KEPT / "case.yaml"
AUCTION = {"market.clearing": "auction"}
ASKED = {
    "compare": (AUCTION, ("coal", ["truthful", "markup"], 2, 1), {}),
    "power": (AUCTION, (1, 1), {"regret_days": 1, "grid": 1}),
    "sweep": (AUCTION, ({"market.price_cap": [100, 200]}, 1, 1), {}),
    "frontier": ({}, (2,), {}),
    "uncertainty": ({}, ((2,), 1), {}),
    "programs": ({}, (), {}),
}
"""How each was made: the changes to the case, and the function's other arguments."""
each_kind = pytest.mark.parametrize("kind", ASKED)


def stored_tables(kind):
    parts = (KEPT / kind).glob("*/*.parquet")
    return {part.parent.name: pd.read_parquet(part) for part in parts}


@each_kind
def test_it_opens_whole(kind):
    study, stored = open_study(KEPT / kind), stored_tables(kind)
    assert (study.kind, study.complete, set(study.tables)) == (kind, True, set(stored))
    for name, kept in stored.items():
        pd.testing.assert_frame_equal(study[name][kept.columns], kept, check_exact=True)
        if "hour" in kept:
            assert study[name]["period"].tolist() == kept["hour"].tolist()
    summary = json.loads((KEPT / kind / "manifest.json").read_bytes())["summary"]
    assert summary.items() <= study.summary().items()


@each_kind
def test_it_reports_and_exports(kind, tmp_path):
    page = report(KEPT / kind, tmp_path / "report.html").read_text("utf-8")
    drawn = figures(KEPT / kind)
    assert drawn and all(f'id="chart-{name}"' in page for name in drawn)
    assert {file.stem for file in export(KEPT / kind, tmp_path).files} == set(stored_tables(kind))


@each_kind
def test_the_same_question_gets_all_the_released_columns_and_keys(kind):
    changes, arguments, keywords = ASKED[kind]
    today = getattr(simulation, kind)(load_case(CASE, changes), *arguments, **keywords, workers=1)
    assert open_study(KEPT / kind).summary().keys() <= today.summary().keys()
    for name, kept in stored_tables(kind).items():
        assert set(kept.columns) <= set(today[name].columns), name
