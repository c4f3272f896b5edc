"""The learners' hourly and state-aware forms, and how they freeze and open."""

import json

import numpy as np
import pytest

from simulation import InputError, MarketModel, load_case
from tests.storage.markets import days_of_load
from tests.systems.small import load, profit, unit

QUICK = {
    "roth_erev": {"temperature": 0.5},
    "q_learning": {"exploration_half_life": 5},
    "bandit": {},
}
LOW_MW, HIGH_MW = 50, 110
UNDERCUT, AT_THE_CAP = 19, 80
BEST = LOW_MW * UNDERCUT + (HIGH_MW - 60) * AT_THE_CAP
BEST_WITH_ONE_ADDER = (HIGH_MW - 60) * AT_THE_CAP


def game(town, learner="bandit", **settings):
    """A rival has 60 MW at 40. The firm should undercut it in a trough, and not at a peak."""
    firm = {"strategy": learner, "adder": [0, UNDERCUT, AT_THE_CAP]} | QUICK[learner] | settings
    return {
        "market": {"clearing": "auction", "price_cap": 100},
        "generators": [unit("firm", 120, 20), unit("rival", 60, 40)],
        "loads": [town],
        "agents": {"firm": firm},
    }


def strategy_of(model):
    return model.owners["firm"].divisions["thermal"].strategy


def frozen_profits(case, training_days, days=2):
    model = MarketModel(case)
    list(model.results(training_days))
    strategy_of(model).freeze()
    return [profit(day, "firm") for day in model.results(training_days + days)]


@pytest.mark.parametrize("learner", QUICK)
def test_hourly_it_undercuts_at_night_and_not_at_the_peak(learner):
    town = load([LOW_MW, HIGH_MW])
    assert frozen_profits(game(town, learner, hourly=True), 30) == pytest.approx([BEST] * 2)
    assert frozen_profits(game(town, learner), 30) == pytest.approx([BEST_WITH_ONE_ADDER] * 2)


def test_by_net_load_it_follows_a_peak_that_keeps_no_hours(tmp_path):
    rng = np.random.default_rng(0)
    mw = np.concatenate([rng.permutation([LOW_MW, HIGH_MW] * 12) for _ in range(22)])
    town = days_of_load(tmp_path, mw)
    assert frozen_profits(game(town, net_load_band_mw=40), 20) == pytest.approx([12 * BEST] * 2)
    for blind in ({}, {"hourly": True}):
        assert np.mean(frozen_profits(game(town, **blind), 20)) < 12 * BEST_WITH_ONE_ADDER + 1e-6


def test_frozen_in_a_band_that_it_never_saw_it_acts_as_in_the_nearest():
    trained = MarketModel(game(load([LOW_MW, HIGH_MW]), net_load_band_mw=20))
    list(trained.results(20))
    model = MarketModel(game(load([10, 170]), net_load_band_mw=20))
    strategy_of(model).restore(learned := strategy_of(trained).state())
    strategy_of(model).freeze()
    model.step()
    assert model.result.prices.energy[0, 0].tolist() == [20 + UNDERCUT, 20 + AT_THE_CAP]
    assert strategy_of(model).state() == learned


@pytest.mark.parametrize("learner", QUICK)
@pytest.mark.parametrize("hourly", [False, True])
def test_it_opens_as_boldly_as_it_is_told(learner, hourly):
    for boldness, adder in ((0, 0), (0.5, UNDERCUT), (1, AT_THE_CAP)):
        model = MarketModel(game(load([HIGH_MW]), learner, hourly=hourly))
        division = model.owners["firm"].divisions["thermal"]
        assert division.strategy.learns
        division.strategy = division.strategy.starting_from(boldness)
        adders = [day.learning["firm"]["adder"] for day in model.results(6)]
        assert adders[0] == adder
        assert adders.count(adder) >= 4


def test_with_commitment_reserve_and_quarter_hours_it_passes_the_audit_and_resumes():
    case = game(load([LOW_MW, HIGH_MW, 80]), hourly=True, net_load_band_mw=30)
    case["market"] |= {"clearing": "deterministic", "period_minutes": 30, "look_ahead_h": 1}
    case["market"]["reserve"] = [{"product": "up", "mw": 10}]
    case["generators"][0] |= {"min_mw": 20, "start_cost": 50, "reserve_price": {"up": 1}}
    case["agents"]["firm"] |= {"withholding": [0, 0.3], "reserve_adder": [0, 5]}
    first, second = MarketModel(case), MarketModel(case)
    list(first.results(3))
    second.restore(json.loads(json.dumps(first.state())))
    for one, other in zip(first.results(5), second.results(5), strict=True):
        assert one.findings == []
        assert one.learning == other.learning
        assert one.learning["firm"]["reward"] == pytest.approx(profit(one, "firm"))


def test_what_does_not_fit_is_refused():
    town = load([LOW_MW])
    with pytest.raises(InputError, match="reserve_withholding: takes units out"):
        load_case(game(town, hourly=True, reserve_withholding=[0, 1]))
    daily, hourly = (strategy_of(MarketModel(game(town, hourly=h))) for h in (False, True))
    with pytest.raises(InputError, match="another hourly"):
        hourly.restore(daily.state())
    with pytest.raises(InputError, match="does not fit"):
        daily.restore(hourly.state())
