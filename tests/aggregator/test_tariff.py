from itertools import product

import numpy as np
import pytest

from agents.aggregator.tariff import TariffDemand
from market.core.time_axis import TimeAxis
from scenarios.demand_response.customers import Customers

HOMES = Customers(classes=[{"name": "residential"}])
LOAD = np.full(24, 10.0)
PEAK = (np.arange(24) >= 8) & (np.arange(24) <= 21)
HOURLY = TimeAxis()


def tariff_response(customers, tariff, *day, axis=HOURLY):
    return TariffDemand(customers, *map(axis.held, day), axis).response(np.array(tariff, float))


def best_tariff(customers, prices, *day, axis=HOURLY):
    return TariffDemand(customers, *map(axis.held, day), axis).best(prices)


@pytest.mark.parametrize("axis", [HOURLY, TimeAxis(15)])
def test_a_day_worked_by_hand(axis):
    # Peak: 10 * (-0.3 * 0.2 + 0.1 * -0.4). Off-peak: 10 * (0.04 * 0.2 - 0.06 * -0.4).
    response = tariff_response(HOMES, [[60, 30]], LOAD, LOAD, LOAD, axis=axis)
    assert response.sold_mw == pytest.approx(axis.held(np.where(PEAK, 1, -0.32)))
    assert response.bill_change == pytest.approx([14 * 9 * 60 + 10 * 10.32 * 30 - 12_000])
    assert response.surplus_change == pytest.approx([-10 * 14 * 9.5 + 20 * 10 * 10.16])
    assert response.profit(axis.held(np.where(PEAK, 100, 10)), axis) == pytest.approx(
        1400 - 32 - 1344
    )
    assert not response.worse_off.any()


def test_the_pool_bounds_both_directions_even_with_no_flat_tariff():
    free = Customers(classes=[{"flat_tariff": 0}])
    response = tariff_response(free, [[500, 0]], LOAD, 0.1 * LOAD, 0.05 * LOAD)
    assert response.change_mw[0] == pytest.approx(np.where(PEAK, -1, 0.5))


def test_a_lower_bill_from_going_without_is_still_worse():
    elastic = Customers(classes=[{"elasticity": [[-1, 0], [0, -1]]}])
    response = tariff_response(elastic, [[90, 90]], LOAD, LOAD, LOAD)
    assert response.bill_change[0] < 0
    assert response.worse_off.all()


def test_at_a_flat_price_equal_to_the_tariff_nothing_is_gained():
    response = best_tariff(Customers(), np.full(24, 50.0), LOAD, LOAD, LOAD)
    assert (response.tariff == 50).all()
    assert not response.change_mw.any()


@pytest.mark.parametrize("axis", [HOURLY, TimeAxis(15)])
def test_the_best_tariff_passes_on_prices_that_average_to_the_flat_one(axis):
    # With independent periods, marginal-cost prices give the most welfare. At 60 and 40 they
    # leave customers 10 * 120 * 0.2 * 0.2 = 48 better off, which is all that there is to take.
    customers = Customers(classes=[{"peak_hours": "12-23", "elasticity": [[-0.2, 0], [0, -0.2]]}])
    prices = axis.held(np.repeat([40.0, 60.0], 12))
    response = best_tariff(customers, prices, LOAD, LOAD, LOAD, axis=axis)
    assert response.profit(prices, axis) == pytest.approx(48, rel=1e-3)
    assert response.tariff[0] == pytest.approx([60, 40], abs=0.3)


@pytest.mark.parametrize("seed", range(4))
def test_no_fair_tariff_on_a_grid_is_better(seed):
    rng = np.random.default_rng(seed)
    prices = np.where(PEAK, rng.uniform(60, 300), rng.uniform(-40, 40)) + rng.normal(0, 9, 24)
    day = (rng.uniform(5, 15, 24), rng.uniform(0, 3, 24), rng.uniform(0, 3, 24))
    best = best_tariff(HOMES, prices, *day)
    grid = (tariff_response(HOMES, [t], *day) for t in product(range(50, 90), range(0, 51, 5)))
    assert not best.worse_off.any()
    assert (
        best.profit(prices, HOURLY)
        >= max(r.profit(prices, HOURLY) for r in grid if not r.worse_off.any())
        > 0
    )
