"""Real time, against hours worked out on paper."""

import numpy as np
import pytest

from market.offers import UnitState
from market.offers.processes import Process
from simulation import simulate
from tests.market.days import OFF, aggregator, industry, load, mw, play, two_buses, unit, wind


@pytest.mark.parametrize(
    ("demand", "outputs", "price"),
    [
        (95, [35, 60, 0], 60),
        (100, [40, 60, 0], 60),  # spare room at 20 + 10 displaces output at 70 - 10
        (115, [55, 60, 0], 70),
        (123, [63, 60, 0], 80),
        (133, [65, 60, 8], 210),
        (170, [65, 60, 20], 1000),
    ],
)
def test_reserve_spare_room_starts_and_shedding_compete_on_price(demand, outputs, price):
    assets = [
        unit("dear", 65, 70, [50], held={"up": [10]}),
        unit("cheap", 60, 20, [50]),
        unit("peaker", 20, 200, [0], on=[0], state=OFF),
        load("town", [100]),
    ]
    day = play(assets, [65], {"town": [demand]})
    assert [day.actual(name)[0] for name in ("dear", "cheap", "peaker")] == outputs
    assert day.prices() == [price]
    assert day.actual("town", "shed") == [demand - sum(outputs)]
    assert day.actual("cheap", "emergency") == [10]


@pytest.mark.parametrize(
    ("demand", "coal", "spilled", "dumped", "price"),
    [(65, 45, 0, 0, 30), (55, 35, 0, 0, 20), (40, 30, 10, 0, 0), (25, 30, 20, 5, -1000)],
)
def test_down_reserve_then_footroom_then_spilling_then_dumping(
    demand, coal, spilled, dumped, price
):
    thermal = unit("coal", 60, 30, [50], held={"down": [10]}, min_mw=30)
    day = play([thermal, wind("wind", [20]), load("town", [70])], [30], {"town": [demand]})
    assert (day.actual("coal"), day.actual("wind", "spilled")) == ([coal], [spilled])
    assert (day.market_day.operation.dumped_mw.sum(), day.prices()) == (
        pytest.approx(dumped),
        [price],
    )


def test_the_load_that_values_it_least_is_shed_first():
    assets = [wind("wind", [60]), load("homes", [30]), load("farm", [30], value=400)]
    day = play(assets, [0], {"wind": [50]})
    assert (day.actual("homes", "shed"), day.actual("farm", "shed")) == ([0], [10])
    assert day.prices() == [400]


@pytest.mark.parametrize(("coal_price", "quick_mw", "price"), [(20, 0, 30), (85, 12, 90)])
def test_non_spinning_reserve_starts_if_it_is_cheaper_than_spare_room(coal_price, quick_mw, price):
    assets = [
        unit("coal", 100, coal_price, [50]),
        unit("quick", 30, 90, [0], on=[0], state=OFF, min_mw=5, held={"non_spinning": [20]}),
        load("town", [50]),
    ]
    day = play(assets, [coal_price], {"town": [62]})
    assert (day.actual("quick"), day.actual("quick", "emergency")) == ([quick_mw], [0])
    assert day.prices() == [price]


def short_from_hour_one(*peakers, extra=(0, 20, 20, 20, 20)):
    assets = [unit("coal", 50, 20, [50] * 5), load("town", [50] * 5), *peakers]
    return play(assets, [20] * 5, {"town": 50 + mw(*extra)})


def peaker(name="peaker", price=100, on=(0,) * 5, **facts):
    return unit(name, 30, price, 10 * mw(*on), on=on, **{"state": OFF, "min_mw": 10} | facts)


@pytest.mark.parametrize(
    ("facts", "output"),
    [
        ({}, [0, 20, 20, 20, 20]),
        ({"start_notice_h": 1}, [0, 0, 20, 20, 20]),
        ({"start_notice_h": 2}, [0, 0, 0, 20, 20]),
        ({"min_down_h": 4, "state": UnitState(0, 1, 0)}, [0, 0, 0, 20, 20]),
        ({"start_ramp_mw": 12, "ramp_up_mw": 5}, [0, 12, 17, 20, 20]),
        ({"available_mw": mw(30, 0, 15, 30, 30)}, [0, 0, 15, 20, 20]),
    ],
)
def test_an_emergency_start_keeps_to_notice_down_time_and_ramps(facts, output):
    day = short_from_hour_one(peaker(**facts))
    assert day.actual("peaker") == output
    assert day.actual("town", "shed") == (mw(0, 20, 20, 20, 20) - output).tolist()


def test_a_started_unit_runs_its_minimum_up_time():
    day = short_from_hour_one(peaker(min_up_h=3), extra=(0, 20, 0, 0, 0))
    assert day.actual("peaker") == [0, 20, 10, 10, 0]
    assert day.actual("coal") == [50, 50, 40, 40, 50]


def test_a_started_unit_stays_on_if_it_could_not_rest_before_its_planned_start():
    assets = [
        unit("coal", 50, 20, [50, 50, 50, 40, 40]),
        load("town", [50] * 5),
        peaker(on=(0, 0, 0, 1, 1), min_down_h=2),
    ]
    day = play(assets, [20] * 5, {"town": [50, 70, 50, 50, 50]})
    assert day.actual("peaker") == [0, 20, 10, 10, 10]


def test_the_start_that_costs_least_in_all_is_chosen():
    day = short_from_hour_one(peaker("a", 100, start_cost=5000), peaker("b", 150))
    assert (sum(day.actual("a")), sum(day.actual("b"))) == (0, 80)


def test_a_stop_is_put_off_before_load_is_shed():
    gas = unit("gas", 30, 50, [10, 0], on=[1, 0], min_mw=10, stop_ramp_mw=10)
    day = play([gas, wind("wind", [20, 30]), load("town", [30, 30])], [50, 0], {"wind": [5, 30]})
    assert (day.actual("gas"), day.actual("town", "shed")) == ([25, 10], [0, 0])


def test_a_partly_on_unit_ramps_down_in_time_for_an_outage():
    facts = {"relaxed": True, "ramp_down_mw": 10, "stop_ramp_mw": 10}
    gas = unit("gas", 50, 50, [10, 0], on=[1, 0], available_mw=mw(50, 0), **facts)
    day = play([gas, wind("wind", [20, 30]), load("town", [30, 30])], [50, 0], {"wind": [5, 30]})
    assert day.actual("gas") == [10, 0]


def with_pool(lulls, up=(10,) * 5, spare=(10,) * 5, **terms):
    """Coal follows the day-ahead prices and has `spare` room, but none in a lull of the wind."""
    prices, room_mw = mw(60, 50, 40, 20, 30), np.where(mw(*lulls) > 0, 0, spare)
    facts = {"block_price": prices[None], "available_mw": 50.0 + room_mw}
    assets = [
        unit("coal", 100, 0, [50] * 5, held={"up": room_mw}, **facts),
        wind("wind", [20] * 5),
        aggregator([70] * 5, up, **terms),
    ]
    return play(assets, prices, {"wind": 20 - mw(*lulls)}, emergency_premium=100)


def test_flexible_recovery_takes_the_cheapest_hours():
    day = with_pool([8, 0, 0, 0, 0], [10, 0, 0, 0, 0], room_mw=6, recovery_rate=1.25)
    assert day.actual("pool", "cut") == [8, 0, 0, 0, 0]
    assert day.actual("pool", "back") == [0, 0, 0, 6, 4]
    assert day.prices()[0] == 5 + 1.25 * 40  # a whole cut of 10 MW would need hour 2 as well


def test_strict_recovery_follows_at_once_and_bars_another_cut():
    day = with_pool([8, 3, 0, 0, 0], recovery_h=2)
    assert day.actual("pool", "cut") == [8, 0, 0, 0, 0]
    assert day.actual("pool", "back") == [0, 0, 8, 0, 0]
    assert day.actual("pool", "shed") == [0, 3, 0, 0, 0]


def test_recovery_is_postponed_before_load_is_shed():
    day = with_pool([8, 0, 0, 0, 0], [10, 0, 0, 0, 0], spare=[3] * 5, recovery_h=1)
    assert day.actual("pool", "back") == [0, 3, 0, 0, 0]
    assert (day.actual("pool", "owed")[-1], sum(day.actual("pool", "shed"))) == (5, 0)


def test_the_interruption_limit_and_the_smallest_cut_hold():
    day = with_pool([4, 4, 0, 0, 0], max_interruptions=1, min_mw=6)
    assert day.actual("pool", "cut") == [6, 0, 0, 0, 0]
    assert day.actual("pool", "shed") == [0, 4, 0, 0, 0]


@pytest.mark.parametrize(("gas_price", "cut_mw"), [(70, 0), (200, 6)])
def test_a_small_cut_is_raised_to_the_smallest_if_that_costs_less_than_dropping_it(
    gas_price, cut_mw
):
    """One MW is missing. A cut costs 25, and five more MW of it would displace coal at 10."""
    assets = [
        unit("coal", 50, 20, [50] * 2, available_mw=mw(50, 50)),
        unit("gas", 50, gas_price, [0] * 2, held={"up": [20] * 2}),
        wind("wind", [20] * 2),
        aggregator([70] * 2, [10, 0], min_mw=6),
    ]
    day = play(assets, [20] * 2, {"wind": [19, 30]})
    assert (day.actual("pool", "cut")[0], day.actual("gas")[0]) == (cut_mw, cut_mw == 0)


def test_what_is_not_recovered_is_added_to_tomorrow_and_is_not_lost():
    pool = {"up_share": 0.5, "down_share": 0.5, "recovery_rate": 1}
    case = {
        "market": {"clearing": "deterministic", "reserve": {"mw": 10}},
        "wind_farms": [
            {"name": "wind", "capacity_mw": 60, "forecast_mw": [60, 60], "actual_mw": [60, 32]}
        ],
        "aggregators": [{"name": "pool", "mw": [40, 40], "reserve": pool}],
    }
    run = simulate(case, days=2)
    pool = run.dispatch.query("asset == 'pool'")
    assert pool["scheduled_mw"].tolist() == pytest.approx([-40, -40, -44, -44])
    assert pool["actual_mw"].tolist()[:3] == pytest.approx([-40, -32, -44])
    assert run.days["shed_mwh"][0] == 0 and run.audit.empty


def with_mill(lulls, interruptible):
    process = Process("melt", 10, 2, 1, 4, interruptible)
    assets = [
        unit("coal", 100, 20, [20, 20, 10, 10], held={"up": [0, 0, 10, 10], "down": [10] * 4}),
        wind("wind", [20] * 4),
        load("town", [30] * 4),
        industry(process, [1, 1, 0, 0]),
    ]
    day = play(assets, [20] * 4, {"wind": 20 - mw(*lulls)})
    return day.actual("mill", "lines")[0]


def test_a_process_waits_for_a_lull_to_pass_unless_it_has_started():
    assert with_mill([0, 0, 0, 0], False) == [1, 1, 0, 0]
    assert with_mill([0, 10, 0, 0], False) == [1, 1, 0, 0]
    waited = with_mill([10, 0, 0, 0], False)
    assert waited[0] == 0 and sum(waited) == 2
    paused = with_mill([0, 10, 0, 0], True)
    assert paused[:2] == [1, 0] and sum(paused) == 2


def test_a_full_line_splits_the_price():
    assets = [
        unit("coal", 100, 20, [25, 25], held={"up": [30, 30]}),
        unit("gas", 100, 50, [10, 10], bus="b", held={"up": [30, 30]}),
        load("town", [35, 35], bus="b"),
    ]
    ahead, happened = [[20, 20]] * 2, {"town": [38, 50]}
    day = play(assets, ahead, happened, two_buses(30))
    # Coal at 20 also displaces scheduled gas at 50 - 10, until the line is full.
    assert (day.actual("coal"), day.actual("gas")) == ([30, 30], [8, 20])
    assert (day.prices(0), day.prices(1)) == ([20, 20], [40, 50])
    assert play(assets, ahead, happened, two_buses(99)).prices(1) == [20, 20]


def test_a_unit_is_started_on_the_short_side_of_a_full_line():
    assets = [
        unit("coal", 100, 20, [30]),
        unit("near", 30, 150, [0], on=[0], state=OFF, bus="b"),
        unit("far", 30, 50, [0], on=[0], state=OFF),
        load("town", [30], bus="b"),
    ]
    day = play(assets, [[20], [20]], {"town": [40]}, two_buses(30))
    assert (day.actual("near"), day.actual("far", "on")) == ([10], [0])


@pytest.mark.parametrize("limit_mw", [np.inf, 30])
def test_a_speck_sets_no_price_and_starts_nothing(limit_mw):
    assets = [
        unit("coal", 100, 20, [30]),
        unit("gas", 20, 50, [20], bus="b"),
        unit("peaker", 30, 200, [0], on=[0], state=OFF, bus="b", min_mw=10),
        load("town", [50], bus="b"),
    ]
    ahead = [[20], [50]] if limit_mw == 30 else [[25], [25]]
    day = play(assets, ahead, {"town": [50 + 1e-5]}, two_buses(limit_mw), emergency_premium=30)
    assert day.market_day.operation.prices.round(3).tolist() == ahead
    assert day.actual("peaker", "on") == [0]
