"""Starting from what an earlier run's agents learned."""

import json
import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

from simulation import InputError, MarketModel, load_case, open_run, simulate
from simulation.cli import simulate as _  # noqa: F401
from simulation.cli.common import app
from simulation.results.trained import read_trained, start_trained
from tests.contracts.test_contracts import coin_toss
from tests.studies.climbing import climbing
from tests.studies.markets import three_firms, unit, windy

CASE = three_firms({"big": climbing(8)})
BANDIT = {"strategy": "bandit", "markup": [0, 1, 2]}
RELEASED = Path(__file__).with_name("format1")


@pytest.fixture(scope="module")
def trained():
    """After four days `big` asks twice its cost of 20, and then 5 more each day."""
    return simulate(CASE, days=4)


def asked(run):
    return run.offers.query("asset == 'big' and period == 0")["price"].tolist()


def test_agents_go_on_learning_unless_frozen(trained):
    assert asked(simulate(CASE, days=3, agents_from=trained)) == [40, 45, 50]
    frozen = simulate(CASE, days=3, agents_from=trained, freeze=True)
    assert asked(frozen) == [40, 40, 40]
    summary = frozen.summary()
    assert summary["profits"]["big"] == pytest.approx(3 * 24 * 100 * 20)
    assert (summary["settling"], summary["agents_from"]["days"]) == (None, 4)
    assert any("the seed and the weather are those of" in note for note in summary["notes"])


def test_prices_and_curves_are_carried_over_as_days_before_the_first(trained):
    model = MarketModel(CASE)
    start_trained(model, read_trained(trained, False))
    assert model.history.prices("1")[:, 0].tolist() == [30, 30, 30, 35]
    assert [curves.day for curves in model.history.curves] == [-4, -3, -2, -1]
    assert (model.day, model.owners["big"].total_profit) == (0, 0)


def test_a_frozen_run_resumes_frozen_when_its_source_is_gone(tmp_path):
    case, source = windy({"big": BANDIT}), tmp_path / "source"
    simulate(case, days=12, out=source)
    learned = open_run(source).last_state()["agents"]["big"]["strategies"]
    whole = simulate(case, 6, 5, agents_from=source, freeze=True)
    simulate(case, 2, 5, tmp_path / "test", agents_from=source, freeze=True)
    shutil.rmtree(source)
    simulate(case, 4, out=tmp_path / "test", resume=True)
    run = simulate(case, 6, 5, tmp_path / "test", resume=True, agents_from=source, freeze=True)
    assert_frame_equal(run.ledger, whole.ledger)
    assert run.last_state()["agents"]["big"]["strategies"] == learned
    assert run.summary()["notes"] == whole.summary()["notes"]


def test_a_resumed_run_keeps_to_its_start(trained, tmp_path):
    simulate(CASE, 1, out=tmp_path / "plain")
    with pytest.raises(InputError, match="began without --agents-from"):
        simulate(CASE, 2, out=tmp_path / "plain", resume=True, agents_from=trained)
    with pytest.raises(InputError, match="is also --out"):
        simulate(CASE, 2, out=tmp_path / "plain", overwrite=True, agents_from=tmp_path / "plain")
    simulate(CASE, 1, out=tmp_path / "on", agents_from=trained)
    with pytest.raises(InputError, match="began without --freeze"):
        simulate(CASE, 2, out=tmp_path / "on", resume=True, freeze=True)
    with pytest.raises(InputError, match="came from another run"):
        simulate(CASE, 2, out=tmp_path / "on", resume=True, agents_from=tmp_path / "plain")
    assert asked(simulate(CASE, 2, out=tmp_path / "on", resume=True)) == [40, 45]


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"market.period_minutes": 30}, "had 24 periods of 60 minutes a day"),
        ({"lines": [{"from": 1, "to": 2, "reactance": 0.1}]}, "had other buses"),
        ({"agents.mid": climbing(3)}, "mid had the strategy truthful in the earlier run, so it"),
        ({"generators.small.owner": "big"}, "big learned with other assets"),
    ],
)
def test_what_does_not_match_is_told(trained, changes, note):
    run = simulate(load_case(CASE, changes), days=1, agents_from=trained)
    assert asked(run) == [40]
    assert any(note in each for each in run.all_notes())


def test_what_cannot_be_used_is_refused_before_anything_is_written(trained, tmp_path):
    def refused(match, case, source=trained, freeze=False):
        with pytest.raises(InputError, match=match):
            simulate(case, 1, out=tmp_path / "out", agents_from=source, freeze=freeze)
        assert not (tmp_path / "out").exists()

    refused("--freeze needs --agents-from", CASE, None, True)
    refused("--agents-from: .* is not a run", CASE, tmp_path)
    entrant = three_firms({"big": climbing(8), "new": climbing(8)})
    entrant["generators"].append(unit("new", 10, 10))
    refused("new was no owner in the earlier run, so there is nothing to", entrant, freeze=True)
    bandit = simulate(three_firms({"big": BANDIT}), days=1)
    refused("big had the strategy bandit in the earlier run, so no agent has", CASE, bandit)
    other = three_firms({"big": BANDIT | {"markup": [0, 3, 6]}})
    refused("big learned to choose among other values of markup", other, bandit)


def test_a_run_of_the_first_release_serves():
    case = load_case(RELEASED / "case.yaml")
    run = simulate(case, days=1, agents_from=RELEASED, freeze=True)
    before = open_run(RELEASED).last_state()
    assert len(run.last_state()["history"]) == len(before["history"]) + 1


def test_what_contracts_learned_is_carried_over_and_freezes():
    def bid_margins(run):
        return (run.contracts["bid"] - run.contracts["ceiling"]).tolist()

    case = coin_toss(rule="adaptive")
    source = simulate(case, days=4)
    (pair,) = source.last_state()["contracts"]["pairs"]["W"].values()
    learned = pair["memory"]["bid_margin"]
    assert abs(learned) > 0.01
    frozen = simulate(case, 2, 1, agents_from=source, freeze=True)
    assert bid_margins(frozen) == pytest.approx([learned] * 2)
    first, second = bid_margins(simulate(case, 2, 1, agents_from=source))
    assert first == pytest.approx(learned) != second


def test_bargainers_over_a_forward_remember_their_days_unless_its_terms_differ():
    case = windy() | {"forwards": [{"seller": "big", "buyer": "town", "mw": 20}]}
    case["contracts"] = {"term_days": 1}
    source = simulate(case, days=3)
    assert source.forwards["day"].min() == 1  # on the first day they have seen no price
    assert simulate(case, 1, 1, agents_from=source, freeze=True).forwards["day"].tolist() == [0]
    case["forwards"][0]["seller"] = "mid"
    run = simulate(case, 1, 1, agents_from=source)
    assert run.forwards.empty and any("had other terms" in note for note in run.all_notes())


def test_the_command_takes_both_options(tmp_path):
    (tmp_path / "case.yaml").write_text(json.dumps(CASE))
    simulate(CASE, days=20, out=tmp_path / "source")
    words = [tmp_path / "case.yaml", "--agents-from", tmp_path / "source", "--freeze", "--json"]
    words += ["--out", tmp_path / "test", "--no-report"]
    result = CliRunner().invoke(app, ["simulate", *map(str, words)])
    assert json.loads(result.stdout)["mean_price"] == 60
    # The source's own summary leaves out its eight days of learning.
    settled = open_run(tmp_path / "source").summary()["settling"]
    assert (settled["since_day"], settled["mean_price"]) == (8, 60)
    assert settled["daily_profits"]["big"] == pytest.approx(24 * 70 * 40)
