"""The test of settling, on series whose truth is known, and in studies."""

import numpy as np
import pytest

from benchmarks.settling import made_up
from simulation import Parameters, Strategy, compare, sweep
from simulation.results.settling.behaviour import learns
from simulation.results.settling.verdict import MARKET, judge, mean_behaviour
from tests.studies.climbing import climbing
from tests.studies.markets import markup, three_firms, windy


def verdicts(shape, days=120, trials=30):
    return [judge(made_up(shape, days, seed)) for seed in range(trials)]


def test_weather_and_seasons_seldom_raise_an_alarm():
    found = verdicts("steady", trials=60)
    assert sum(not each.settled for each in found) <= 4
    assert np.median([each.warm_up for each in found]) == 0


def test_without_the_conditions_a_season_passes_for_learning():
    runs = (made_up("steady", 120, seed) for seed in range(20))
    blind = [judge({key: run[key] for key in ("price", "margin")}) for run in runs]
    assert sum(not each.settled or each.warm_up > 0 for each in blind) >= 10


def test_a_known_change_point_is_found():
    found = [each.since_day for each in verdicts("a step of 30 % at a quarter of the run")]
    assert sum(day is not None and 30 <= day <= 40 for day in found) >= 24
    assert not any(day is not None and day < 30 for day in found)


@pytest.mark.parametrize(
    "shape",
    [
        "a step of 30 % at 70 % of the run",
        "a step of 30 % at 90 % of the run",
        "a rise of 20 % over the whole run",
    ],
)
def test_a_late_or_lasting_change_is_not_missed(shape):
    assert {(each.verdict, each.warm_up) for each in verdicts(shape, trials=15)} == {("moving", 60)}


def test_a_change_too_small_to_matter_does_not_count_however_clear():
    assert judge({"price": {MARKET: np.linspace(100, 103, 200)}})[:2] == ("settled", 0)
    moving = judge({"price": {MARKET: np.linspace(100, 200, 201)}})
    assert moving.price_drift == pytest.approx(50 / 175)
    assert "the day-ahead price rose by 29% after day 100" in moving.warning()


def test_short_and_noisy_runs_get_no_verdict_until_seeds_are_pooled():
    assert judge({"price": {MARKET: np.ones(19)}})[:3] == ("too short", None, 0)
    runs = [{"price": {MARKET: np.random.default_rng(s).normal(100, 50, 40)}} for s in range(30)]
    assert judge(runs[0]).verdict == "too noisy"
    assert judge(mean_behaviour(runs)).settled


def test_a_series_with_gaps_is_judged_on_its_own_days():
    price = np.where(np.arange(100) < 20, 4.0, 9.0)
    price[1::2] = np.nan
    found = judge({"price": {MARKET: np.full(100, 50)}, "contract_price": {MARKET: price}})
    assert found[:2] == ("settled", 20)


def test_compare_counts_the_same_settled_days_for_every_strategy():
    # From day 8 `big` asks 60 and sells 70 MW. At cost it sells 120 MW at 30.
    study = compare(three_firms(), "big", ["truthful", climbing(8)], 1, 24, workers=1)
    summary = study.summary()
    assert (summary["warm_up"], summary["settling"]["since_day"]) == (8, 8)
    assert study.rows["mean_profit"].tolist() == pytest.approx([24 * 120 * 10, 24 * 70 * 40])
    assert study.rows["total_profit"][0] == pytest.approx(16 * 24 * 120 * 10)
    assert "has settled since day 8, and the first 8 days are left out" in study.notes[0]


def test_the_chosen_warm_up_gives_what_the_same_explicit_one_does():
    case = windy()
    store = {"name": "S", "bus": 1, "energy_mwh": 400, "power_mw": 10}
    case |= {"storage": [store | {"initial_mwh": 400, "final_mwh": 0}]}
    asked = (case, "big", [markup(1), climbing(6)], 1, 20)
    chosen = compare(*asked, workers=1)
    given = compare(*asked, warm_up=chosen.summary()["warm_up"], workers=1)
    assert chosen.summary()["warm_up"] >= 5
    assert chosen.runs.equals(given.runs)


def test_an_explicit_warm_up_wins_and_is_questioned():
    study = sweep(three_firms({"big": climbing(8)}), {"days": [20]}, warm_up=0, workers=1)
    assert study.summary()["warm_up"] == 0
    assert "settled only since day 8, but every day counts" in study.notes[0]


def test_a_sweep_names_the_variant_that_still_moves():
    study = sweep(three_firms({"big": climbing(2)}), {"agents.big.days": [2, 20]}, 1, 20, workers=1)
    assert study.settling["settled"].tolist() == [True, False]
    assert study.summary()["warm_up"] == 10
    assert "has NOT settled in the runs with variant 1, agents.big.days 20" in study.notes[0]


def test_without_learners_every_day_counts_and_nothing_is_said():
    study = sweep(three_firms({"big": markup(1)}), {"days": [2]}, workers=1)
    assert (study.summary()["warm_up"], study.summary()["settling"]) == (0, None)
    assert not any("settled" in note for note in study.notes)


def test_a_plug_in_with_learn_counts_as_a_learner_unless_it_says_otherwise():
    class Silent(Strategy):
        def learn(self, statement):
            pass

    class Noting(Silent):
        learns = False

    assert [learns(kind(Parameters())) for kind in (Strategy, Silent, Noting)] == [0, 1, 0]
