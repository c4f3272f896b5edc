"""With their default settings, learners find the equilibria of plain repeated games."""

import numpy as np
import pytest

from agents.learning import LEARNERS

COST, CAP = 20.0, 100.0
SEEDS = (101, 102, 103)
every_learner = pytest.mark.parametrize("name", LEARNERS.names())


def play(name, grid, players, market, seed, days=500):
    """The mean outcome of the last 100 days, exploration included."""
    rng = np.random.default_rng(seed)
    learners = [LEARNERS[name](len(grid)) for _ in range(players)]
    outcomes = []
    for _ in range(days):
        actions = [learner.choose(rng) for learner in learners]
        rewards, outcome = market(grid[actions], rng)
        for learner, action, reward in zip(learners, actions, rewards, strict=True):
            learner.update(action, reward)
        outcomes.append(outcome)
    return np.mean(outcomes[-100:])


def cournot(quantities, rng):
    price = max(CAP - quantities.sum(), 0)
    return (price + rng.normal(0, 2) - COST) * quantities, price


def bertrand(prices, rng):
    winners = prices == prices.min()
    return (prices - COST) * winners / winners.sum() * rng.normal(100, 5), prices.min()


def pivotal(prices, rng):
    """A rival offers 60 MW at 40, so undercutting earns 2,000 at most and the cap 3,200."""
    sold_mw = rng.normal(100, 5) - 60 * (prices >= 40)
    return (prices - COST) * sold_mw, prices[0]


def wind_income(offers, wind, surplus, deficit, price=30):
    gap = wind - offers[:, None]
    return (price * offers[:, None] + np.where(gap > 0, surplus, deficit) * gap).sum(axis=1)


@every_learner
@pytest.mark.parametrize(("firms", "most"), [(2, 50), (3, 40)])
def test_cournot_price(name, firms, most):
    grid = np.linspace(0, most, 11)
    for seed in SEEDS:
        price = play(name, grid, firms, cournot, seed)
        assert price == pytest.approx((CAP + firms * COST) / (firms + 1), rel=0.05, abs=grid[1])


@every_learner
def test_bertrand_price_is_within_a_step_of_one_step_above_cost(name):
    # Two steps above cost is a weak equilibrium too: half of two steps equals all of one.
    grid = np.linspace(COST, CAP, 9)
    for seed in SEEDS:
        assert play(name, grid, 2, bertrand, seed) <= grid[2]


@every_learner
def test_pivotal_firm_asks_the_cap(name):
    grid = np.linspace(COST, CAP, 11)
    for seed in SEEDS:
        assert play(name, grid, 1, pivotal, seed) >= grid[-2]


@every_learner
@pytest.mark.parametrize(("surplus", "deficit"), [(24, 44), (14, 34)])
def test_newsvendor_quantile_from_imbalance_cost(name, surplus, deficit):
    def market(offers, rng):
        wind = rng.random(24)
        return wind_income(offers, wind, surplus, deficit) - 30 * wind.sum(), offers[0]

    for seed in SEEDS:
        offer = play(name, np.linspace(0, 1, 11), 1, market, seed)
        assert offer == pytest.approx((30 - surplus) / (deficit - surplus), abs=0.1)


@every_learner
def test_newsvendor_quantile_from_every_offers_income_when_whole_days_are_lucky(name):
    grid = np.linspace(0, 1, 11)
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        learner, offers = LEARNERS[name](len(grid)), []
        for _ in range(300):
            offers.append(grid[learner.choose(rng)])
            learner.update_all(wind_income(grid, np.full(24, rng.random()), 24, 44))
        assert np.mean(offers[-100:]) == pytest.approx(0.3, abs=0.1)
