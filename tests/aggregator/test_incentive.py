from itertools import product

import numpy as np
import pytest

from agents.aggregator.incentive import IncentiveScenarios, best_incentive
from agents.aggregator.rewards import RewardCurve
from market.core.errors import InputError
from market.core.risk import cvar
from market.core.time_axis import TimeAxis
from scenarios.demand_response.customers import Customers, draw_participation, draw_recovery


def random_day(seed, customers, hours, count):
    rng = np.random.default_rng(seed)
    prices = rng.uniform(-10, 130, hours)
    scenarios = IncentiveScenarios(
        draw_participation(customers, rng, count, TimeAxis(day_h=hours)),
        prices,
        prices - rng.uniform(0, 60, hours),
        prices + rng.uniform(0, 90, hours),
        draw_recovery(customers, rng, count, 0.5),
        rng.uniform(5, 30, hours),
    )
    pool = rng.uniform(4, 10, hours)
    return RewardCurve.of(customers, pool, 1.0), scenarios, pool * rng.uniform(0.3, 1, hours)


def literal(steps, curve, scenarios, alpha, beta, as_printed):
    """The objective, one scenario at a time."""
    called = steps * curve.step_mw
    reward = np.array([curve.rewards[c, row - 1] for c, row in enumerate(steps)])
    sold = (scenarios.participation.mean(axis=0) * called).sum(axis=0)
    profits = []
    for share, rate in zip(scenarios.participation, scenarios.recovery_rates, strict=True):
        cut = (share * called).sum(axis=0)
        profit = scenarios.prices @ sold - (share * called * reward).sum()
        profit -= rate * scenarios.recovery_prices @ cut
        if not as_printed:
            settled = np.where(cut > sold, scenarios.surplus_prices, scenarios.deficit_prices)
            profit += settled @ (cut - sold)
        profits.append(profit)
    chance = np.full(len(profits), 1 / len(profits))
    return np.mean(profits) - beta * cvar(-np.array(profits), chance, alpha)


@pytest.mark.parametrize("as_printed", [False, True])
@pytest.mark.parametrize(("seed", "beta"), list(enumerate([0, 0.25, 0.5, 1, 3, 10])))
def test_matches_enumeration(seed, beta, as_printed):
    classes = [{"name": "residential", "share": 1.3}, {"name": "commercial"}]
    curve, scenarios, limit = random_day(seed, Customers(classes=classes, steps=4), 2, 5)
    plans = (np.reshape(steps, (2, 2)) for steps in product(range(5), repeat=4))
    best = max(
        literal(steps, curve, scenarios, 0.7, beta, as_printed)
        for steps in plans
        if ((steps * curve.step_mw).sum(axis=0) <= limit).all()
    )
    settings = {"limit_mw": limit, "as_printed": as_printed}
    exact = best_incentive(curve, scenarios, 0.7, beta, exact=True, **settings)
    assert exact.objective == pytest.approx(best)
    assert exact.gap < 1e-6
    fast = best_incentive(curve, scenarios, 0.7, beta, **settings)
    assert fast.objective == pytest.approx(
        literal(fast.steps, curve, scenarios, 0.7, beta, as_printed)
    )
    assert best * (1 - fast.gap) - 1e-6 <= fast.objective <= best + 1e-6


@pytest.mark.parametrize("as_printed", [False, True])
def test_cvar_does_not_fall_as_beta_rises(as_printed):
    curve, scenarios, _ = random_day(1, Customers(), 6, 20)
    plans = [
        best_incentive(curve, scenarios, 0.95, beta, as_printed=as_printed, exact=True)
        for beta in (0, 0.25, 0.5, 1, 4)
    ]
    assert (np.diff([plan.cvar for plan in plans]) >= -1e-6).all()
    assert (np.diff([plan.expected_profit for plan in plans]) <= 1e-6).all()
    assert plans[-1].cvar > plans[0].cvar


def test_a_full_day_keeps_to_what_is_left_of_the_pool():
    curve, scenarios, limit = random_day(0, Customers(), 24, 20)
    taken = 20 * curve.step_mw * [[0], [0], [1]]
    plan = best_incentive(curve, scenarios, 0.95, 0.5, limit_mw=limit, taken_mw=taken)
    assert (plan.called_mw.sum(axis=0) <= limit + 1e-8).all()
    assert plan.steps[2].max() == 5
    assert plan.gap < 0.01


@pytest.mark.parametrize("period_h", [1.0, 0.25])
def test_a_period_worked_by_hand(period_h):
    # Steps of 1 MW at 10, 20, 30 and 40 earn 45, 70, 75 and 60 at a price of 55, times a half.
    customers = Customers(classes=[{"first_reward": 10, "last_reward": 40}], steps=4)
    curve, price = RewardCurve.of(customers, np.array([4.0]), period_h), np.array([55.0])
    half = np.full((1, 1, 1), 0.5)
    plan = best_incentive(curve, IncentiveScenarios(half, price, price, price))
    assert (plan.steps.item(), plan.called_mw.item(), plan.expected_profit) == (
        3,
        3,
        37.5 * period_h,
    )
    by_class = curve.paid_and_true_cost(plan.called_mw, half[0])
    assert np.sum(by_class, axis=1).tolist() == [45 * period_h, 30 * period_h]


@pytest.mark.parametrize(("pool_mw", "price"), [(0.0, 90.0), (5.0, -20.0)])
def test_nothing_is_called_without_a_pool_or_a_margin(pool_mw, price):
    curve, prices = RewardCurve.of(Customers(), np.full(24, pool_mw), 1.0), np.full(24, price)
    shares = draw_participation(Customers(), np.random.default_rng(0), 20, TimeAxis())
    plan = best_incentive(curve, IncentiveScenarios(shares, prices, prices - 5, prices + 5), beta=1)
    assert (plan.steps.sum(), plan.objective, plan.gap) == (0, 0, 0)


def test_prices_that_reward_imbalance_are_refused():
    curve, one = RewardCurve.of(Customers(), np.ones(1), 1.0), np.ones(1)
    with pytest.raises(InputError, match="period 0"):
        best_incentive(curve, IncentiveScenarios(np.ones((1, 3, 1)), one, 2 * one, one))
