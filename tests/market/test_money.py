"""Each rule of docs/money.md, against sums worked out on paper."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from agents.strategy import STRATEGIES, Strategy
from market.core.awards import Outcome
from market.offers import UnitState
from simulation import simulate
from tests.market.days import OFF, aggregator, auction, load, mw, play, two_buses, unit, wind

WORKED_DAY = Path(__file__).with_name("worked-day.yaml")


def test_the_worked_day_line_by_line():
    run = simulate(WORKED_DAY)
    assert run.prices["day_ahead"].tolist() == pytest.approx([20, 50])
    assert run.prices["real_time"].tolist() == pytest.approx([20, 60])
    lines = [(*row[:3], round(row[3], 2)) for row in run.ledger.iloc[:, [1, 2, 3, 5]].to_numpy()]
    assert sorted(lines) == sorted(
        [
            ("operator", "coal", "energy", 55 * 20 + 100 * 50),
            ("operator", "coal", "balancing", 6 * 20),
            ("operator", "coal", "reserve", 10 * 2),
            ("coal", "costs", "standby", 10 * 2),
            ("coal", "costs", "fuel", (61 + 100) * 20),
            ("operator", "gas", "energy", 30 * 50),
            ("operator", "gas", "balancing", 15 * 60),
            ("operator", "gas", "reserve", 10 * 5),
            ("gas", "costs", "standby", 10 * 5),
            ("gas", "costs", "fuel", 45 * 50),
            ("gas", "costs", "start_stop", 300),
            ("operator", "gas", "make_whole", 2600 - 2450),
            ("operator", "wind", "energy", 40 * 20 + 20 * 50),
            ("wind", "operator", "imbalance", 6 * 22),
            ("town", "operator", "energy", 80 * 20 + 100 * 50),
            ("town", "operator", "imbalance", 15 * 55),
            ("works", "operator", "energy", 15 * 20 + 50 * 50),
            ("town", "operator", "reserve_charge", 70 * 3 / 4),
            ("works", "operator", "reserve_charge", 70 / 4),
            ("town", "operator", "uplift_charge", 150 * 3 / 4),
            ("works", "operator", "uplift_charge", 150 / 4),
            ("town", "operator", "imbalance_charge", 63 * 3 / 4),
            ("works", "operator", "imbalance_charge", 63 / 4),
        ]
    )
    summary = run.summary()
    assert summary["total_cost"] == pytest.approx(5840)
    assert (summary["emergency_mwh"], summary["audit_failures"]) == (pytest.approx(5), 0)
    profits = {"coal": 3000, "gas": 0, "wind": 1668, "town": -7637.25, "works": -2870.75}
    assert summary["profits"] == pytest.approx(profits, abs=1e-3)


@pytest.mark.parametrize(
    ("rule", "ahead", "now", "surplus", "deficit"),
    [
        ("single", 40, 30, 30, 30),
        ("dual", 40, 30, 30, 40),
        ("dual", 40, 55, 40, 55),
        ("factor", 40, 30, 36, 44),
        ("worst", 40, 30, 30, 44),
        ("worst", 40, 55, 36, 55),
        ("worst", -40, -30, -44, -30),
        ("single", -40, -30, -30, -30),
        ("dual", -40, -30, -40, -30),
        ("factor", -40, -30, -44, -36),
    ],
)
def test_imbalance_rules(rule, ahead, now, surplus, deficit):
    assets = [
        unit("coal", 100, now, [50], held={"up": [20], "down": [20]}),
        wind("long", [20], sells=True),
        wind("short", [20], sells=True),
        load("town", [90]),
    ]
    happened = {"long": [25], "short": [18]}
    day = play(assets, [ahead], happened, imbalance=rule, spillage_cost=100, make_whole=False)
    assert day.account("long") == {"energy": 20 * ahead, "imbalance": 5 * surplus}
    assert day.account("short") == {"energy": 20 * ahead, "imbalance": -2 * deficit}
    assert day.account("coal")["balancing"] == -3 * now
    assert day.account("town").get("imbalance_charge", 0) == 3 * now - 5 * surplus + 2 * deficit


def test_spilling_cancels_a_surplus_and_then_buys_back_at_the_real_time_price():
    assets = [unit("coal", 50, 10, [50], min_mw=50), wind("wind", [20], sells=True)]
    day = play([*assets, load("town", [70])], [30], {"wind": [28], "town": [65]}, spillage_cost=4)
    assert (day.actual("wind", "spilled"), day.prices()) == ([13], [-4])
    assert day.account("wind") == {"energy": 600, "balancing": 20}


def test_only_the_markets_rule_exempts_wind_from_imbalance():
    def lull(rules=(), **facts):
        coal = unit("coal", 100, 50, [50], held={"up": [20]})
        sun = wind("sun", [10], wind=False, **facts)
        assets = [coal, wind("wind", [20], **facts), sun, load("town", [80])]
        return play(assets, [40], {"wind": [12]}, make_whole=False, **dict(rules))

    scheduled, selling = lull().account("wind"), lull(sells=True).account("wind")
    assert scheduled == selling == {"energy": 20 * 40, "imbalance": -8 * 50}
    assert lull({"wind_exempt": True}, exempt=True).account("wind") == {"energy": 12 * 40}
    day = lull({"wind_tariff": 70, "wind_exempt": True}, exempt=True)
    assert (day.account("wind"), day.account("sun")) == ({"energy": 840}, {"energy": 400})
    assert day.account("town")["wind_support"] == 20 * 40 - 8 * 50 - 12 * 70


def test_a_contract_moves_the_position():
    assets = [wind("wind", [20], sells=True), load("town", [20])]
    happened = {"wind": Outcome(mw(15), traded_mw=mw(-5)), "town": Outcome(mw(15), traded_mw=mw(5))}
    day = play(assets, [40], happened, imbalance="factor")
    assert (day.account("wind"), day.account("town")) == ({"energy": 800}, {"energy": -800})


def test_the_cap_and_floor_bound_prices_but_not_the_cost_of_lost_load():
    assets = [unit("nuclear", 60, 10, [0, 0], min_mw=50, must_run=True), load("town", [70, 40])]
    day = auction(assets, price_cap=300, price_floor=-20)
    assert day.market_day.clearing.prices.tolist() == [[300, -20]]
    assert day.market_day.clearing.unbalanced_mw.tolist() == [[10, -10]]
    assert day.prices() == [300, -20]
    assert day.account("nuclear") == {"energy": 60 * 300 - 50 * 20, "fuel": -1100}
    assert day.account("town") == {
        "energy": -70 * 300 + 40 * 20,
        "balancing": 10 * 300,
        "lost_load": -10 * 1000,
        "dumping": 10 * 20,
    }


@pytest.mark.parametrize(("pricing", "cheap"), [("uniform", 90), ("pay_as_offered", 40)])
def test_reserve_is_paid_the_highest_offer_of_which_more_than_a_speck_is_taken(pricing, cheap):
    assets = [
        unit("cheap", 50, 10, [20, 20], held={"up": [10, 10]}, asks={"up": 2}),
        unit("dear", 50, 10, [20, 20], held={"up": [5, 1e-5]}, asks={"up": 7}),
        load("town", [40, 40]),
    ]
    day = play(assets, [10, 10], reserve_pricing=pricing)
    assert day.settlement.reserve_prices["up"] == pytest.approx([(cheap + 15) / 15, 2], abs=1e-4)
    assert (day.account("cheap")["reserve"], day.account("cheap")["standby"]) == (cheap, -40)
    assert day.account("town")["reserve_charge"] == -cheap - 35


def test_reserve_that_is_not_there_loses_its_payment_and_pays_a_penalty():
    assets = [unit("coal", 50, 10, [40]), aggregator([40], [10], capacity_price=mw(3))]
    day = play(assets, [10], {"pool": Outcome(reserve_mw=mw(6))}, reserve_penalty_factor=2)
    assert day.account("pool") == {"reserve": 18, "standby": -18, "reserve_penalty": -24}
    assert day.account("pool customers") == {"energy": -400, "reserve_charge": 6}


def test_the_penalty_is_on_the_uplift_too_where_reserve_is_paid_as_offered():
    pool, award = aggregator([40], [10], capacity_price=mw(3))
    award = replace(award, reserve_as_offered={"up": mw(1)})
    assets = [unit("coal", 50, 10, [40]), (pool, award)]
    day = play(assets, [10], {"pool": Outcome(reserve_mw=mw(6))}, reserve_penalty_factor=2)
    assert day.account("pool") == {"reserve_uplift": 18, "standby": -18, "reserve_penalty": -24}


def test_an_aggregator_sells_a_cut_once_buys_the_recovery_and_rewards_its_customers():
    assets = [
        unit("coal", 100, 80, [40, 30], held={"up": [20, 20]}, block_price=mw(80, 20)[None]),
        wind("wind", [20, 20]),
        aggregator([60, 50], [10, 0]),
    ]
    day = play(assets, [80, 20], {"wind": [5, 20]})
    assert day.account("pool") == {"balancing": 600, "reserve": 10, "standby": -10, "reward": -50}
    customers = day.account("pool customers")
    assert [customers[item] for item in ("energy", "reward", "discomfort")] == [-5800, 50, -50]


def test_make_whole_covers_offered_costs_over_the_whole_day():
    facts = {"min_mw": 20, "no_load_cost": 10, "start_cost": 100, "stop_cost": 30, "state": OFF}
    gas = unit("gas", 50, 40, [20, 20, 0], on=[1, 1, 0], **facts)
    truth = gas[0].changed(block_price=np.full((1, 3), 35.0))
    assets = [gas, load("town", [20, 20, 0])]
    day = play(assets, [45, 30, 0], truths=[truth])
    assert day.account("gas") == {
        "energy": 1500,
        "fuel": -1400,
        "no_load": -20,
        "start_stop": -130,
        "make_whole": 1600 + 20 + 130 - 1500,
    }
    assert day.account("town")["uplift_charge"] == -250
    assert "make_whole" not in play(assets, [60, 30, 0]).account("gas")
    assert "make_whole" not in play(assets, [45, 30, 0], make_whole=False).account("gas")


def test_hours_held_on_count_at_the_offer_that_won_the_start():
    state = UnitState(1, 1, 20, (30.0,), 5.0)
    gas = unit("gas", 50, 900, [20] * 3, min_mw=20, min_up_h=3, no_load_cost=50, state=state)
    day = play([gas, load("town", [20] * 3)], [10] * 3)
    assert day.account("gas")["make_whole"] == 2 * (20 * 30 + 5) + (20 * 900 + 50) - 600


def test_the_lowest_offer_since_a_start_crosses_midnight():
    prices = mw(10, 90, 30)[None]
    facts = {"on": [0, 1, 1], "state": OFF, "no_load_cost": 5, "block_price": prices}
    offer, award = unit("gas", 50, 0, [0, 20, 20], **facts)
    day = play([(offer, award), load("town", [0, 20, 20])], [10] * 3)
    state = offer.state_after(award, day.market_day.operation.deliveries["gas"])
    assert UnitState(**state) == UnitState(1, 2, 20, (30,), 5)


@pytest.mark.parametrize(("off_h", "cost"), [(2, 100), (3, 400)])
def test_a_cold_start_counts_the_hours_off_across_midnight(off_h, cost):
    facts = {"start_cost": 100, "cold_starts": ((4, 400),), "state": UnitState(0, off_h, 0)}
    day = play([unit("gas", 50, 10, [0, 20], on=[0, 1], **facts), load("town", [0, 20])], [10, 10])
    assert day.account("gas")["start_stop"] == -cost


def test_congestion_rent_goes_to_load_by_consumption():
    assets = [
        unit("coal", 100, 20, [50]),
        unit("gas", 100, 50, [30], bus="b"),
        load("north", [20]),
        load("south", [60], bus="b"),
    ]
    day = play(assets, [[20], [50]], network=two_buses(30))
    assert day.account("north") == {"energy": -400, "congestion_rent": 900 / 4}
    assert day.account("south") == {"energy": -3000, "congestion_rent": 900 * 3 / 4}


def test_pay_as_bid_returns_the_difference_to_load():
    assets = [unit("coal", 50, 20, [0]), unit("gas", 50, 50, [0]), load("town", [70])]
    assert auction(assets).account("coal")["energy"] == 2500
    day = auction(assets, pricing="pay_as_bid")
    assert [day.account(name)["energy"] for name in ("coal", "gas")] == [1000, 1000]
    assert day.account("town") == {"energy": -3500, "pay_as_bid": 1500}


def test_ties_are_shared_pro_rata():
    units = [unit("a", 30, 40, [0]), unit("b", 90, 40, [0]), unit("c", 20, 10, [0])]
    awards = auction([*units, load("town", [60])]).market_day.clearing.awards
    assert [awards[name].mw[0] for name in "abc"] == pytest.approx([10, 30, 20])


def test_a_demand_bid_can_set_the_price():
    bids = {"bid_mw": np.full((1, 3), 20.0), "bid_price": np.full((1, 3), 35.0)}
    units = [unit("coal", 50, 20, [0] * 3), unit("gas", 50, 50, [0] * 3)]
    day = auction([*units, load("town", [45, 58, 80], **bids)])
    assert day.market_day.clearing.prices.tolist() == [[20, 35, 50]]
    assert day.actual("town") == [-45, -50, -60]
    assert day.account("town") == {"energy": -900 - 1750 - 3000, "utility_forgone": -28 * 35}


def test_in_an_auction_the_last_megawatt_sets_the_price_and_a_speck_does_not():
    units = [unit("coal", 50, 20, [0] * 4), unit("gas", 50, 50, [0] * 4)]
    day = auction([*units, load("town", [0, 50, 50 + 1e-6, 50.1])])
    assert day.market_day.clearing.prices.tolist() == [[20, 20, 20, 50]]


def test_a_load_that_offers_less_still_consumes_all_and_pays_the_imbalance(monkeypatch):
    class Half(Strategy):
        role = "consumer"

        def offer(self, observation):
            return [truth.changed(mw=truth.mw / 2) for truth in observation.truthful]

    monkeypatch.setitem(STRATEGIES._items, "consumer.half", Half)
    case = {
        "market": {"clearing": "auction"},
        "generators": [{"name": "coal", "blocks": [{"mw": 100, "price": 20}]}],
        "loads": [{"name": "town", "mw": [60]}],
        "agents": {"town": {"strategy": "half"}},
    }
    paid = simulate(case).ledger.query("payer == 'town'").set_index("item")["amount"]
    assert paid.to_dict() == pytest.approx({"energy": 30 * 20, "imbalance": 30 * 30})
