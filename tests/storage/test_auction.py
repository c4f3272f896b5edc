import json

import numpy as np
import pytest

from simulation import MarketModel
from tests.storage.markets import days_of_load, ladder, random_store
from tests.systems.small import actual, detail, load, near, profit, run, unit

TWO_UNITS = [unit("cheap", 100, 10), unit("dear", 100, 50)]


@pytest.mark.parametrize("count", [1, 5])
def test_stores_level_the_price_and_do_not_overshoot_however_many_they_are(count):
    """Each alone could turn the peak into the trough."""
    stores = [{"name": f"S{k}", "power_mw": 400, "energy_mwh": 2000} for k in range(count)]
    case = {"generators": [ladder()], "loads": [load([205, 805])], "storage": stores}
    for day in run(case, 3, clearing="auction"):
        trough, peak = day.market_day.clearing.prices[0]
        near(peak, trough)
        near(peak, 50.5, 1.001)  # the later days are valued to within one step of the ladder
    (day,) = run(case | {"storage": [s | {"days_ahead": 0} for s in stores]}, clearing="auction")
    near(day.market_day.clearing.prices, [[50.5, 50.5]])


@pytest.mark.parametrize("seed", range(4))
def test_it_costs_what_the_deterministic_clearing_finds(seed):
    """Two programs written apart. The audit of each day checks that prices support the plans."""
    rng = np.random.default_rng(seed)
    units = [unit(f"G{k}", rng.uniform(80, 200), rng.uniform(5, 120)) for k in range(7)]
    stores = [random_store(rng, f"S{k}") | {"days_ahead": 0} for k in range(3)]
    case = {"generators": units, "loads": [load(list(rng.uniform(100, 900, 8)))], "storage": stores}
    market = {"period_minutes": 60 if seed % 2 else 30, "look_ahead_h": seed % 3}
    case["loads"][0]["mw"] *= 3
    (auction,), (optimum,) = (run(case, clearing=c, **market) for c in ("auction", "deterministic"))
    near(auction.market_day.clearing.objective, optimum.market_day.clearing.objective, 0.1)


def test_it_fills_on_a_cheap_day_for_a_dear_one_three_days_later(tmp_path):
    store = {"name": "S", "power_mw": 10, "energy_mwh": 200, "initial_mwh": 0}
    store |= {"charge_efficiency": 0.9}
    units = [*TWO_UNITS, unit("peak", 100, 90)]
    loads = [days_of_load(tmp_path, np.repeat([50, 150, 150, 250, 150, 150, 150], 24))]
    case = {"generators": units, "loads": loads, "storage": [store]}
    days = run(case, 5, clearing="auction")
    near([detail(day, "S", "stored_mwh")[-1] for day in days], [200, 200, 200, 0, 0])
    near(sum(profit(day, "S") for day in days), 200 * (90 - 10 / 0.9))
    assert any("see days_ahead" in note for note in days[0].notes)
    for myopic in ({"days_ahead": 0}, {"final_mwh": 0}):
        days = run(case | {"storage": [store | myopic]}, 4, clearing="auction")
        near([actual(day, "S") for day in days], 0)


@pytest.mark.parametrize("loss", [0, 0.004])
def test_planning_day_by_day_comes_close_to_planning_the_week_at_once(tmp_path, loss):
    rng, hours = np.random.default_rng(1), np.arange(168)
    mw = np.repeat(rng.uniform(250, 750, 7), 24) + 100 * np.sin(hours * np.pi / 12)
    stores = [
        {"name": "short", "power_mw": 60, "energy_mwh": 300, "charge_efficiency": 0.85},
        {"name": "long", "power_mw": 80, "energy_mwh": 4000, "charge_efficiency": 0.8},
    ]
    stores = [store | {"standing_loss": loss} for store in stores]
    case = {"generators": [ladder(40, 25)], "loads": [days_of_load(tmp_path, mw)]}
    whole = {"clearing": "auction", "look_ahead_h": 144}
    without, best = (
        run(case | {"storage": some}, **whole)[0].market_day.clearing.objective
        for some in ([], stores)
    )
    cost, levels = 0, {}
    for day in range(7):  # each day plans to the same end of the week
        model = MarketModel(
            case
            | {"market": {"clearing": "auction"}}
            | {"storage": [store | {"days_ahead": 6 - day} for store in stores]}
        )
        model.day, model.asset_states = day, levels
        model.step()
        assert model.result.findings == []
        cost, levels = cost + model.result.cost, model.asset_states
    assert 0.98 < (without - cost) / (without - best) < 1 + 1e-6


def test_a_flat_price_leaves_even_a_lossless_store_idle():
    store = {"name": "S", "power_mw": 20, "energy_mwh": 100}
    case = {"generators": TWO_UNITS, "loads": [load([50, 70])], "storage": [store]}
    near([actual(day, "S") for day in run(case, 3, clearing="auction")], 0)


def test_a_store_that_just_covers_the_peak_does_not_bring_the_price_of_a_shortage():
    store = {"name": "S", "power_mw": 20, "energy_mwh": 100, "initial_mwh": 0}
    case = {"generators": TWO_UNITS, "loads": [load([50, 220])], "storage": [store]}
    (day,) = run(case, clearing="auction")
    near(actual(day, "S"), [-20, 20])
    near(day.market_day.clearing.prices, [[10, 50]])


def test_a_resumed_run_goes_on_alike():
    rng = np.random.default_rng(0)
    case = {
        "market": {"clearing": "auction", "period_minutes": 15},
        "generators": [ladder(20, 50)],
        "wind_farms": [{"name": "W", "capacity_mw": 500, "weather": {}}],
        "loads": [load(list(500 + 200 * np.sin(np.arange(24) / 4)))],
        "storage": [random_store(rng, name) for name in "AB"],
    }
    first, second = MarketModel(case), MarketModel(case)
    list(first.results(2))
    second.restore(json.loads(json.dumps(first.state())))
    for model in (first, second):
        model.step()
        assert model.result.findings == []
    assert actual(first.result, "A").any()
    assert actual(first.result, "A").tolist() == actual(second.result, "A").tolist()


def test_the_later_days_net_load_counts_demand_wind_and_exchanges(tmp_path):
    series = days_of_load(tmp_path, np.repeat([10, 30, 20], 24))["mw"]
    case = {
        "market": {"clearing": "auction"},
        "generators": TWO_UNITS,
        "loads": [load(series), load(series, "unsure", actual_mw=0)],
        "wind_farms": [{"name": "W", "capacity_mw": 30, "forecast_mw": series}],
        "neighbours": [{"name": "abroad", "export_mw": series}],
        "storage": [{"name": "S", "power_mw": 1, "energy_mwh": 1, "days_ahead": 3}],
    }
    rise_mw = MarketModel(case).forecast().scenarios.net_load_rise_mw
    near(rise_mw, np.repeat([[40], [20], [20]], 24, axis=1))  # the last day repeats
