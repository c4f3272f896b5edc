"""Days at the edges of the rules, on which the market and the audit must agree."""

import pytest

from simulation import simulate
from tests.audit.planting import Planted, load, unit
from tests.market import days
from tests.runs import markets


def test_a_pool_is_shed_where_its_cut_costs_more():
    pool = days.aggregator([40], [10], energy_price=1200, recovery_rate=0)
    assets = [days.unit("coal", 50, 20, [50]), pool, days.load("town", [10], value=3000)]
    day = days.play(assets, [20], {"town": [45]}, price_cap=3000)
    assert (day.actual("pool", "shed"), day.actual("pool", "cut")) == ([35], [0])
    assert day.prices() == [1000]


def test_a_relaxed_unit_forgoes_nothing_that_its_start_limit_bars():
    """It starts at 40 MW, the most that it can, so the price of 50 leaves it wanting nothing."""
    slow = unit("slow", 100, 20, min_mw=40, ramp_mw_per_min=0.5, initial_h=-5)
    case = {"generators": [slow, unit("gas", 200, 50)], "loads": [load("town", [150, 150])]}
    day = Planted(case, 60, commitment="relaxed", price_rule="convex_hull")
    assert day.day.clearing.awards["slow"].mw == pytest.approx([40, 70])
    assert "opportunity" not in {entry.item for entry in day.settlement.ledger.entries}


@pytest.mark.parametrize(
    ("seed", "weather", "design"),
    [(20, "no_wind", "deterministic"), (26, "no_wind", "deterministic")],
)
def test_prices_support_an_idle_store_where_the_search_stopped_short(seed, weather, design):
    assert simulate(markets.market(seed, weather, design)).audit.empty


def test_an_outage_in_the_look_ahead():
    coal = unit("coal", 100, 20, min_mw=40, available_mw=[0, 100, 100])
    case = {"generators": [coal, unit("gas", 200, 50)], "loads": [load("town", [150] * 3)]}
    run = simulate(case | {"market": {"clearing": "deterministic", "look_ahead_h": 2}})
    assert run.audit.empty
    best = run.table("lost_opportunity").set_index("asset")["best_profit"]
    assert best["coal"] == pytest.approx(2 * 100 * (50 - 20))
