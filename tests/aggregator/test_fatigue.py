"""Participation that moves with calls and rewards."""

import numpy as np
import pytest

from scenarios.demand_response.customers import Customers
from simulation import MarketModel, load_case
from simulation.notes import case_notes
from tests.aggregator.markets import CUSTOMERS, market
from tests.aggregator.test_baselines import called, days
from tests.aggregator.test_division import PRICES, step


@pytest.mark.parametrize("minutes", [60, 15])
def test_customers_tire_and_then_recover_by_the_half_life(minutes):
    fatigue = {"loss_per_hour": 0.1, "half_life_days": 2}
    model = called((1, 1, 0, 0, 0), {}, hours=(17, 18, 19), minutes=minutes, fatigue=fatigue)
    run = [details for details, *_ in days(model, 5)]
    shares = [details["participation"][0] for details in run]
    assert np.log(shares[::2]) == pytest.approx([0, -0.15, -0.075])
    assert run[1]["cut_delivered"].max() == pytest.approx(10 * shares[1])


def test_rewards_above_their_cost_draw_customers_in():
    group = {"first_reward": 10, "last_reward": 70, "participation": 0.5, "participation_spread": 0}
    fatigue = {"loss_per_hour": 0.01, "reward_response": 0.2, "half_life_days": 1}
    _, (details, *_) = days(called((1,), {}, classes=[group], fatigue=fatigue), 2)
    # Half of the pool is paid 70 and bears 40, which is 0.375 of an hour at the mean reward.
    assert details["participation"][0] == pytest.approx(0.5 * np.exp((0.2 * 0.375 - 0.01) / 2))


@pytest.mark.parametrize("goodwill", [-3, -0.2, 0, 0.05, 0.3, 1e4])
def test_a_strategy_is_told_the_mean_and_spread_that_it_will_meet(goodwill):
    customers, goodwill = Customers(), np.full(3, goodwill)
    stated = np.array([(g.participation, g.participation_spread) for g in customers.classes])
    met = customers.moved_shares(stated[:, :1] + stated[:, 1:] * [-1, 1], goodwill)
    told = customers.with_goodwill(goodwill)
    assert met.mean(axis=1) == pytest.approx(told.participation())
    assert met.std(axis=1) == pytest.approx([g.participation_spread for g in told.classes])
    assert told.participation() == pytest.approx(
        np.minimum(stated[:, 0] * np.exp(goodwill.clip(max=9)), 1)
    )


def test_it_is_off_by_default_and_said_to_be_assumed_when_on():
    for more in ({}, {"fatigue": {}}):
        model = MarketModel(load_case(market(PRICES, "incentive", customers=CUSTOMERS | more)))
        step(model)
        assert ("participation" in model.result.details["A"]) == bool(more)
        assert any("is assumed" in note for note in case_notes(model.world, 1)) == bool(more)
