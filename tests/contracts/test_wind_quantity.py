from itertools import product

import numpy as np
import pytest

from agents.wind.quantity import best_quantile, cvar_offer, weighted_quantile
from market.core.errors import InputError
from market.core.risk import cvar
from tests.contracts.test_pairing import random_fields
from tests.reference import plain_pairing


def objective(offer, wind, chance, price, surplus, deficit, alpha, beta, joint=False):
    gap = wind - offer
    profits = price @ offer + np.maximum(gap, 0) @ surplus.T - np.maximum(-gap, 0) @ deficit.T
    if joint:
        profits = np.diag(profits)
    else:
        profits, chance = profits.ravel(), np.repeat(chance, len(price)) / len(price)
    return (1 - beta) * chance @ profits - beta * cvar(-profits, chance, alpha)


@pytest.mark.parametrize(
    ("prices", "level"),
    [
        ((50, 40, 80), 0.25),
        ((-10, -13, -9), 0.75),
        ((50, 50, 50), 0.5),
        ((50, 60, 70), 0),
        ((50, 40, 40), 1),
    ],
)
def test_best_quantile(prices, level):
    assert best_quantile(*prices) == pytest.approx(level)


def test_weighted_quantile_by_hour_skips_impossible_scenarios():
    wind = np.array([[3.0, 1, 5], [1, 2, 6], [2, 3, 7], [0, 9, 9]])
    chance = np.array([0.5, 0.2, 0.3, 0])
    assert weighted_quantile(wind, chance, [0, 0.6, 1]).tolist() == [1, 2, 7]
    assert weighted_quantile(wind, chance, 0.5).tolist() == [2, 1, 5]


def test_a_risk_neutral_offer_is_the_best_quantile():
    rng = np.random.default_rng(0)
    wind, chance = rng.uniform(0, 7, (15, 24)), rng.dirichlet(np.ones(15))
    price = rng.uniform(-20, 80, 24)
    surplus, deficit = price - rng.uniform(1, 20, 24), price + rng.uniform(1, 20, 24)
    expected = weighted_quantile(wind, chance, best_quantile(price, surplus, deficit))
    assert cvar_offer(wind, chance, price, surplus, deficit, 7, 0.95, 0) == pytest.approx(expected)


@pytest.mark.parametrize("beta", [0, 0.5, 1])
def test_without_penalties_the_offer_is_the_median(beta):
    wind, price = np.array([[1.0], [2], [6]]), np.array([[40.0], [60]])
    offer = cvar_offer(wind, np.full(3, 1 / 3), price, price, price, 7, 0.9, beta)
    assert offer == pytest.approx([2])


@pytest.mark.parametrize(("seed", "beta"), [(0, 0.3), (2, 0.6), (4, 1.0)])
def test_matches_the_literal_producer_alone(seed, beta):
    case = random_fields(seed, prices=6)
    wind, price = np.array(case["wind_mw"]), np.array(case["prices"])
    market = (wind, np.full(4, 0.25), price)
    market += (case["surplus_factor"] * price, case["deficit_factor"] * price)
    offer = cvar_offer(*market, 7, case["alpha"], beta)
    literal = plain_pairing.solve(case, beta, False)["objective"]
    assert objective(offer, *market, case["alpha"], beta) == pytest.approx(literal, rel=1e-6)


@pytest.mark.parametrize(("seed", "joint"), list(product(range(3), [False, True])))
def test_no_offer_on_a_grid_is_better(seed, joint):
    rng = np.random.default_rng(seed)
    price = rng.normal(20, 30, (8, 2))
    market = (rng.uniform(0, 7, (8, 2)), rng.dirichlet(np.ones(8)), price)
    market += (price - rng.uniform(0, 30, (8, 2)), price + rng.uniform(0, 30, (8, 2)))
    ours = objective(cvar_offer(*market, 7, 0.7, 0.6, joint=joint), *market, 0.7, 0.6, joint)
    grid = product(np.linspace(0, 7, 29), repeat=2)
    assert ours >= max(objective(np.array(q), *market, 0.7, 0.6, joint) for q in grid) - 1e-4


def test_prices_that_reward_imbalance_are_refused():
    price = np.array([[-10.0]])
    with pytest.raises(InputError, match=r"deficit_prices\[0\]\[0\]"):
        cvar_offer(np.ones((1, 1)), np.ones(1), price, 0.9 * price, 1.1 * price, 7, 0.9, 0.5)
