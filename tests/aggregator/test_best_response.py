"""Aggregators and factories that move the price, against closed forms."""

import json

import numpy as np
import pytest

from agents.aggregator.contracting import ContractRecord
from agents.aggregator.impact import balanced_choice
from simulation import MarketModel, load_case
from tests.aggregator.markets import CUSTOMERS, tight, windy

SLOPE, SWING_MW, REWARD = 0.25, 120, 6
PEAK = np.arange(24) >= 12
SUPPLY = {"max_mw": 500, "linear": 10, "quadratic": SLOPE / 2, "blocks": 500}


def linear(clearing="auction", minutes=60, strategy="best_response", **assets):
    """The price is 10 plus a quarter of the load, which is higher for half of the day."""
    return {
        "market": {"clearing": clearing, "period_minutes": minutes},
        "generators": [{"name": "G", "cost_curve": SUPPLY}],
        "loads": [{"name": "town", "mw": (100.5 + SWING_MW * PEAK).tolist()}],
        "agents": {"A": strategy if isinstance(strategy, dict) else {"strategy": strategy}},
        **assets,
    }


def pools(count=1, **terms):
    pool = {"up_share": 0.6, "down_share": 0.6, "energy_price": REWARD, **terms}
    return [
        {"name": f"P{n}", "owner": "A", "mw": 100 / count, "reserve": pool} for n in range(count)
    ]


def works(chains=1, lines=24, **more):
    process = {"block_mw": 6, "blocks": 24 * 12 // chains, "max_per_hour": lines}
    process |= {"max_h": 24, "interruptible": True}
    groups = [[process | {"name": f"melt {n}"}] for n in range(chains)]
    return [{"name": "P0", "owner": "A", "groups": groups, **more}]


def run(case, days, competitive=False):
    model = MarketModel(load_case(case))
    if competitive:
        assert model.owners["A"].take_prices() == []
    for result in model.results(days):
        assert not result.findings
    return model


def shifted_mw(model):
    """Half of the difference between its load off the peak and at it."""
    awards = model.result.market_day.clearing.awards
    mw = sum(award.mw for name, award in awards.items() if name.startswith("P"))
    return np.diff(mw.reshape(2, -1).mean(axis=1)).item() / 2


TAKER_MW = (SLOPE * SWING_MW - REWARD) / (2 * SLOPE)
"""The shift that leaves the two prices just the reward apart: 48 MW."""


@pytest.mark.parametrize(
    ("clearing", "minutes", "count"),
    [("auction", 60, 1), ("auction", 15, 1), ("auction", 60, 2), ("stochastic", 60, 1)],
)
def test_an_aggregator_shifts_half_of_what_a_price_taker_would(clearing, minutes, count):
    case = linear(clearing, minutes, aggregators=pools(count))
    assert shifted_mw(run(case, 2)) == pytest.approx(TAKER_MW / 2, rel=0.04)
    assert shifted_mw(run(case, 2, competitive=True)) == pytest.approx(TAKER_MW, rel=0.04)


@pytest.mark.parametrize("name", ["incentive", "paired"])
def test_one_setting_gives_a_plain_strategy_the_same_answer(name):
    case = linear(strategy={"strategy": name, "price_impact": True}, aggregators=pools())
    assert shifted_mw(run(case, 2)) == pytest.approx(TAKER_MW / 2, rel=0.04)
    taker = run(case, 1, competitive=True).owners["A"].divisions["aggregator"].strategy
    assert not taker.settings.price_impact


@pytest.mark.parametrize("name", ["tariff", "cvar", "demand_bid"])
def test_a_large_aggregator_earns_more_with_that_setting(name):
    profits = []
    for price_impact in (False, True):
        case = linear(strategy={"strategy": name, "price_impact": price_impact})
        case["aggregators"] = pools(recovery_rate=0.8)
        if name == "tariff":
            group = {"peak_hours": "12-23", "elasticity": [[-2, 1], [1, -2]]}
            case["aggregators"][0]["customers"] = {"classes": [group]}
        model = run(case, 4)
        profits.append(sum(model.owners["A"].profit for _ in model.results(8)))
    assert profits[1] > max(1.05 * profits[0], 0)


def test_bids_meet_the_monopolists_quantity():
    """With no recovery it sells where the price less the slope times its sales meets the reward."""
    strategy = {"strategy": "demand_bid", "price_impact": True, "blocks": 25}
    case = linear(strategy=strategy, aggregators=pools(recovery_rate=0, energy_price=70))
    sold_mw = 100 + run(case, 3).result.market_day.clearing.awards["P0"].mw
    assert sold_mw == pytest.approx(PEAK * (10 + SLOPE * 320.5 - 70) / (2 * SLOPE), abs=1.2)


@pytest.mark.parametrize("sold_mw", [40, -40])
def test_an_aggregator_minds_its_owners_other_position(sold_mw):
    case = linear(aggregators=pools())
    case["forwards"] = [{"seller": "G", "buyer": "A", "mw": (40 * PEAK).tolist(), "price": 50}]
    if sold_mw < 0:
        case["forwards"][0] |= {"seller": "A", "buyer": "G"}
    assert shifted_mw(run(case, 2)) == pytest.approx(TAKER_MW / 2 - sold_mw / 4, abs=1)


@pytest.mark.parametrize(
    "terms", [{"recovery": "strict", "recovery_h": 2}, {"max_interruptions": 3, "min_mw": 20}]
)
@pytest.mark.parametrize("minutes", [60, 15])
def test_a_restricted_pool_sells_only_what_its_customers_will_do(terms, minutes):
    model = run(linear(minutes=minutes, aggregators=pools(recovery_rate=0.7, **terms)), 3)
    assert np.abs(model.result.market_day.operation.deliveries["P0"].imbalance_mw).max() < 1e-6
    assert model.owners["A"].profit > 0


@pytest.mark.parametrize(
    ("clearing", "chains"), [("auction", 1), ("auction", 2), ("deterministic", 1)]
)
def test_a_factory_shifts_half_of_what_a_price_taker_would(clearing, chains):
    case = linear(clearing, industries=works(chains))
    assert shifted_mw(run(case, 4)) == pytest.approx(SWING_MW / 4, abs=1)
    assert shifted_mw(run(case, 2, competitive=True)) == pytest.approx(SWING_MW / 2, abs=1)


def test_a_small_factory_leaves_the_plan_to_the_operator_who_knows_the_prices():
    process = {"name": "melt", "block_mw": 0.1, "blocks": 4, "max_per_hour": 1, "max_h": 6}
    case = windy("passive") | {"industries": [{"name": "mill", "groups": [[process]]}]}
    case["market"] |= {"clearing": "deterministic", "period_minutes": 15}
    case["agents"]["mill"] = {"strategy": "best_response"}
    assert run(case, 6).result.learning["mill"] == {"process_plans_alone": 0}


@pytest.mark.parametrize("pricing", ["uniform", "pay_as_offered"])
@pytest.mark.parametrize(
    "strategy", ["best_response", {"strategy": "reserve", "price_impact": True}]
)
def test_a_pool_that_can_hold_all_the_reserve_asks_just_under_its_rival(pricing, strategy):
    case = tight(strategy, energy_price=200)
    case["market"] |= {"reserve": {"mw": 8}, "reserve_pricing": pricing}
    ledger = run(case, 3).result.settlement.ledger
    paid = sum(e.amount for e in ledger.by_party()["A"] if e.item == "reserve")
    assert paid == pytest.approx(24 * 8 * 12, rel=0.005)


def test_on_replayed_prices_it_takes_them_as_given():
    case = linear("replay", aggregators=pools()) | {"generators": []}
    case["market"]["prices"] = (20 + 30 * PEAK).tolist()
    assert shifted_mw(run(case, 6)) == pytest.approx(60)
    # Reserve at 25 beats a cut's margin of 30 - 6 in the first six hours of the peak.
    case["market"]["reserve_prices"] = {"up": [0] * 12 + [25] * 6 + [23] * 6}
    held_mw = run(case, 6).result.market_day.clearing.awards["P0"].reserve("up")
    assert held_mw[12:] == pytest.approx([60] * 6 + [0] * 6)


def test_a_resumed_run_goes_on_alike_and_a_frozen_one_learns_nothing():
    case = tight("best_response", CUSTOMERS) | {"operator": {"scenarios": 2}}
    case["market"] |= {"clearing": "stochastic", "reserve": []}
    process = {"name": "melt", "block_mw": 5, "blocks": 3, "max_per_hour": 1, "max_h": 24}
    groups = [[process | {"interruptible": True}]]
    case["industries"] = [{"name": "mill", "owner": "A", "groups": groups, "reserve_price": 0.1}]
    whole, resumed = run(case, 4), MarketModel(load_case(case))
    resumed.restore(json.loads(json.dumps(before := whole.state())))
    for division in resumed.owners["A"].divisions.values():
        assert division.strategy.learns
    for model in (whole, resumed):
        model.step()
    assert whole.state() == resumed.state()
    assert whole.state()["agents"]["A"]["strategies"] != before["agents"]["A"]["strategies"]
    for division in resumed.owners["A"].divisions.values():
        division.strategy.freeze()
    resumed.step()
    assert (
        resumed.state()["agents"]["A"]["strategies"] == whole.state()["agents"]["A"]["strategies"]
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_balanced_choice_is_that_of_trying_all(seed):
    rng, debt = np.random.default_rng(seed), np.array([0, 1, 2, 3, -1, -2, -3.0])[:, None]
    worth = rng.uniform(5, 20, 5) * debt - rng.uniform(0, 2, 5) * debt**2
    rows, _ = balanced_choice(worth, debt + 0 * worth)
    every = np.indices((7,) * 5).reshape(5, -1).T
    best = worth[every, range(5)].sum(axis=1)[debt[every].sum(axis=(1, 2)) <= 0].max()
    assert debt[rows].sum() <= 0
    assert worth[rows, range(5)].sum() == pytest.approx(best)


@pytest.mark.parametrize(
    ("gains", "stays"), [([-9, -1] * 3 + [-5], False), ([-9, 4] * 3 + [-5], True)]
)
def test_it_leaves_contracts_that_lost_by_more_than_noise_and_later_tries_again(gains, stays):
    record = ContractRecord()
    for gain in gains:
        assert record.takes_part(frozen=False)
        record.add(gain)
    assert record.takes_part(frozen=False) == stays
    for _ in range(20):
        record.add(None)
    assert (record.takes_part(frozen=False), record.takes_part(frozen=True)) == (True, stays)


def test_what_it_reckons_that_contracts_gained_is_the_ledgers_profit():
    """At a flat price the pool has no other outlet, and tomorrow's load costs what today's did."""
    case = windy("best_response", recovery_rate=0.9) | {"days": 1}
    case["generators"][0]["blocks"] = [{"mw": 600, "price": 40}]
    case["aggregators"][0]["customers"] = {
        "classes": [{"elasticity": [[0, 0], [0, 0]], "first_reward": 50}],
        "recovery_spread": 0,
    }
    case["aggregators"][0]["customers"]["classes"][0] |= {
        "participation": 1,
        "participation_spread": 0,
    }
    model = run(case, 1)
    (gain,) = model.state()["agents"]["A"]["strategies"]["aggregator"]["contracts"]["gains"]
    assert model.result.contracts[0]["called_mwh"] > 1
    assert gain == pytest.approx(
        model.owners["A"].profit - 40 * model.asset_states["A"]["owed_mwh"]
    )
