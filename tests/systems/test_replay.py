import json
from dataclasses import replace

import numpy as np
import pytest

from market.audit import Audit
from simulation import InputError, MarketModel, load_case, simulate
from tests.shared import SHARED, needs_shared
from tests.systems.small import actual, line, load, near, profit, run, unit

FARM = {"name": "W", "capacity_mw": 50, "forecast_mw": [30, 30, 30], "actual_mw": [20, 40, 30]}


def replay(case, prices, days=1, **market):
    return run(case, days, clearing="replay", prices=prices, **market)


def test_a_farm_alone_sells_all_it_has_unless_the_price_is_negative():
    (day,) = replay({"wind_farms": [FARM]}, [60, 0, -5])
    near(actual(day, "W"), [20, 40, 0])
    near(actual(day, "outside world"), [-20, -40, 0])
    near([profit(day, "W"), -day.cost], 1200)


def test_a_load_pays_the_price_and_its_own_imbalance_and_nothing_else():
    case = {"wind_farms": [FARM], "loads": [load([10, 10, 10], actual_mw=[14, 7, 10])]}
    (day,) = replay(case, [60, 20, 40], real_time_prices=[90, 50, 40], imbalance="dual")
    near(profit(day, "L"), -1200 - 4 * 90 + 3 * 20)
    near(day.market_day.operation.prices, [[90, 50, 40]])
    near(day.cost, -profit(day, "L") - profit(day, "W"))


def test_a_unit_starts_only_where_the_prices_repay_it_and_is_not_made_whole():
    case = {"generators": [unit("G", 100, 40, min_mw=50, start_cost=1500, min_up_h=3)]}
    (day,) = replay(case, [70, 35, 70, 0])
    near(actual(day, "G"), [100, 50, 100, 0])
    near(profit(day, "G"), 6000 - 250 - 1500)
    near(actual(replay(case, [45, 35, 45, 0])[0], "G"), 0)
    case["generators"][0]["must_run"] = True
    near(profit(replay(case, [30, 30])[0], "G"), -1000)


def test_reserve_is_sold_where_it_beats_energy():
    case = {"generators": [unit("G", 100, 40, ramp_mw_per_min=2, reserve_price={"up": 3})]}
    (day,) = replay(case, [45, 60, 45], reserve_prices={"up": [10, 10, 2]})
    near(day.market_day.clearing.awards["G"].reserve("up"), [30, 0, 0])
    cleared = 70 * 5 + 30 * 7 + 100 * 20 + 100 * 5
    near(day.market_day.clearing.objective, -cleared, 0.01)
    near(profit(day, "G"), cleared + 30 * 5)  # the reserve is called, at 45 for a cost of 40
    near(day.prices.at("system", "up"), [10, 10, 2])


def test_a_load_worth_less_than_the_price_is_shed_beside_dear_reserve():
    town = load([10, 10], value_of_lost_load=45)
    case = {"generators": [unit("G", 100, 40, reserve_price={"up": 3})], "loads": [town]}
    (day,) = replay(case, [30, 60], reserve_prices={"up": 35, "down": 6})
    near(day.market_day.clearing.awards["G"].reserve("up"), [100, 100])
    near(profit(day, "L"), -300 - 450)


def test_lines_do_not_bind_and_that_is_told():
    case = {"lines": [line("A", "B", limit_mw=1)], "loads": [load([50], bus="B")]}
    (day,) = replay(case, 30)
    near(profit(day, "L"), -1500)
    assert any("no line limit binds" in note for note in day.notes)


def test_no_strategy_can_reach_the_prices():
    market = {"clearing": "replay", "prices": [61.25] * 3, "real_time_prices": [61.25] * 3}
    model = MarketModel(load_case({"wind_farms": [FARM], "market": market}))
    seen = model.owners["W"].observe("wind", model.forecast(), model.history, model.rules)
    assert "61.25" not in repr(seen) + json.dumps(seen.rules.model_dump())
    assert not seen.history.days


def test_the_audit_finds_a_moved_price_and_energy_from_nowhere():
    (day,) = replay({"wind_farms": [FARM]}, [60, 20, 5])
    operation, audit = day.market_day.operation, Audit(day.market_day.network)
    idle = replace(operation.deliveries["outside world"], mw=np.zeros(3))
    forged = replace(
        operation,
        prices=operation.prices + 1,
        deliveries={**operation.deliveries, "outside world": idle},
    )
    findings = audit.check(replace(day.market_day, operation=forged), day.settlement)
    assert {"balance", "price"} <= {finding.check for finding in findings}


@pytest.mark.parametrize(
    ("market", "fault"),
    [
        ({}, "needs `prices`"),
        (
            {"prices": [10, 4000, 10]},
            "4000 in hour 1 is above the cap, 1000; raise market.price_cap",
        ),
        ({"prices": [10, 10]}, "market.prices: has 2 values"),
    ],
)
def test_bad_prices_are_refused(market, fault):
    with pytest.raises(InputError, match=fault):
        simulate({"wind_farms": [FARM], "market": {"clearing": "replay"} | market})


@needs_shared
def test_a_flat_load_pays_spains_prices():
    folder = SHARED / "data" / "omie-2024"
    prices = {"file": str(folder), "column": "ES", "timezone": "Europe/Madrid"}
    result = simulate({"loads": [load(1)], "market": {"clearing": "replay", "prices": prices}}, 3)
    rows = [
        row.split(";")
        for day in (1, 2, 3)
        for row in (folder / f"marginalpdbc_2024010{day}.1").read_text().splitlines()
    ]
    near(result.summary()["profits"]["L"], -sum(float(row[5]) for row in rows if len(row) > 5))
    assert result.summary()["audit_failures"] == 0
