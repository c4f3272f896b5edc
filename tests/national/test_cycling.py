"""Bids that carry start costs into an auction."""

import numpy as np
import pytest

from agents.thermal.cycling import spells
from market.core.time_axis import TimeAxis
from simulation import MarketModel

NIGHT_MW = [30] * 6 + [150] * 18


def market(mw=NIGHT_MW, days=5, **more):
    """Coal must stop at night unless it undercuts the river, and gas runs for a peak."""
    coal = {"name": "coal", "blocks": [{"mw": 100, "price": 20}], "technology": "coal"}
    gas = {"name": "gas", "blocks": [{"mw": 100, "price": 50}], "technology": "gas"}
    river = {"name": "river", "blocks": [{"mw": 20, "price": -90}]}
    return {
        "days": days,
        "market": {"clearing": "auction"},
        "generators": [coal | {"min_mw": 40, "start_cost": 7200}, gas | {"start_cost": 900}, river],
        "loads": [{"name": "town", "mw": mw}],
        "agents": {"coal": {"strategy": "cycling"}, "gas": {"strategy": "cycling"}},
    } | more


def last_prices(case, take_prices=False):
    model = MarketModel(case)
    for owner in model.owners.values() if take_prices else ():
        owner.take_prices()
    results = list(model.results())
    assert not any(result.findings for result in results)
    return results[-1].market_day.clearing.prices[0]


def test_spells_reach_across_midnight():
    yesterday, today, tomorrow = (
        [9] * 22 + [1] * 2,
        [1] * 4 + [9] * 18 + [1] * 2,
        [1] * 8 + [9] * 16,
    )
    found = spells(np.array([[5.0], [0], [20]]), np.array(yesterday + today + tomorrow), TimeAxis())
    assert found.trough[0] == pytest.approx([1 / 6] * 4 + [0] * 18 + [1 / 10] * 2)
    assert found.run[0] == pytest.approx([0] * 4 + [1 / 18] * 18 + [0] * 2)
    assert not found.trough[1:].any()
    assert found.run[1:] == pytest.approx(np.outer([0, 1 / 4], np.ones(24)))


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_unit_pays_to_stay_on_and_asks_its_start_back(minutes):
    """Coal spreads 7,200 over 40 MW and 6 hours, and gas 900 over 100 MW and 18 hours."""
    case = market()
    case["market"]["period_minutes"] = minutes
    assert last_prices(case)[[0, -1]] == pytest.approx([20 - 30, 50 + 0.5])


def test_markups_run_from_the_best_unit_to_the_worst_and_price_takers_drop_them():
    fleet = {"name": "steam", "capacity_mw": 300, "unit_mw": 100, "price": 20}
    case = market([50] * 8 + [150] * 8 + [250] * 8, 1, generators=[], fleets=[fleet])
    case |= {"technologies": [{"name": "steam", "markup": [-6, 10]}]}
    case |= {"agents": {"steam": {"strategy": "cycling"}}}
    assert last_prices(case)[::8] == pytest.approx([14, 22, 30])
    assert last_prices(case, take_prices=True) == pytest.approx(20)
