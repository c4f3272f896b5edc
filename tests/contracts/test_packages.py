"""Risk, the farm's offer, and several aggregators, in the contract for demand response."""

import json

import numpy as np
import pytest

from simulation import MarketModel, load_case, simulate
from simulation.reporting.run_data import RunData
from simulation.reporting.runs import contract_prices
from tests.aggregator.markets import aggregator, windy
from tests.contracts.test_contracts import coin_toss, stepped


def limits(deal):
    return deal["floor"], deal["ceiling"]


def settled(case, days=2):
    """Prices are known once the prior has faded."""
    return stepped(case, days).result.contracts


def one_way(**contracts):
    """The farm sells 30 MW, and has 20 on a quarter of the days. Only cuts are on offer."""
    case = coin_toss(**contracts) | {"scenario_probabilities": [0.25, 0.75]}
    case["wind_farms"][0] |= {"scenarios_mw": [[20] * 24, [30] * 24]}
    case["agents"]["W"] = {"strategy": "quantile", "quantile": 1, "forecast": {"prior_price": 40}}
    return case


@pytest.mark.parametrize(("seller", "buyer"), [(0, 0), (0.4, 0), (0, 0.4), (1, 1)])
def test_each_side_prices_its_risk_as_worked_by_hand(seller, buyer):
    """A call saves the farm 19 and costs the aggregator 5. Both sides' worst half of days has
    calls on half of them, so a weight of beta makes calls seem (1 + beta) / 4 likely."""
    risk = {"A": {"alpha": 0.5, "beta": seller}, "W": {"alpha": 0.5, "beta": buyer}}
    (deal,) = settled(one_way(risk=risk))
    assert limits(deal) == pytest.approx((0.5 + 5 * (1 + seller) / 4, 19 * (1 + buyer) / 4))
    premiums = deal["seller_premium"], deal["buyer_premium"]
    assert premiums == pytest.approx((5 * seller / 4, 19 * buyer / 4))


def test_risk_decides_whether_a_contract_is_worth_making():
    def volume_mwh(energy_price, **betas):
        case = one_way(risk={name: {"alpha": 0.75, "beta": beta} for name, beta in betas.items()})
        case["aggregators"][0]["reserve"]["energy_price"] = energy_price
        return sum(deal["volume_mwh"] for deal in settled(case))

    assert (volume_mwh(6), volume_mwh(6, A=1)) == (240, 0)  # 5.5 is above 4.75
    assert (volume_mwh(19), volume_mwh(19, W=0.1)) == (0, 240)  # 5 lies between 4.75 and 6.175


def test_a_cvar_farm_bargains_with_the_risk_of_its_strategy():
    case = windy() | {"operator": {"scenarios": 5}}
    case["agents"]["W"] = {"strategy": "cvar", "alpha": 0.8, "beta": 0.5}
    told = case | {"contracts": {"risk": {"W": {"alpha": 0.8, "beta": 0.5}}}}
    first, second = (simulate(each, 2).contracts for each in (case, told))
    assert first.equals(second)
    assert first["buyer_premium"].abs().min() > 0.01


def uniform(strategy, **contracts):
    """Wind is 1, 2, ... 49 MW, equally likely. The pool has 10 MW of cuts and no rise."""
    case = coin_toss(patience_days=None, **contracts)
    case["wind_farms"][0]["scenarios_mw"] = [[mw] * 24 for mw in range(1, 50)]
    case["aggregators"][0]["reserve"] |= {"down_share": 0, "recovery_rate": 0, "energy_price": 41}
    case["agents"]["W"] = strategy
    case["agents"]["W"] |= (
        {} if strategy["strategy"] == "forecast" else {"forecast": {"prior_price": 40}}
    )
    return case


@pytest.mark.parametrize(
    ("strategy", "offer_mw"),
    [
        ({"strategy": "quantile"}, 30),
        ({"strategy": "cvar", "beta": 0, "price_scenarios": 2}, 30),
        ({"strategy": "quantile", "quantile": 0.5}, 25),
        ({"strategy": "forecast"}, 25),
    ],
)
def test_a_farm_offers_more_when_cuts_cover_its_deficits(strategy, offer_mw):
    """With penalties of 20, a fee of 1 and 10 MW of cuts, the best offer q solves
    20 (1 - F(q)) = (F(q) - F(q - 10)) + 20 F(q - 10), which is 29.75 for wind uniform up to 50."""
    model = stepped(uniform(strategy), 2)
    (deal,) = model.result.contracts
    assert model.result.market_day.clearing.awards["W"].mw == pytest.approx(offer_mw)
    assert deal["offer_change_mwh"] == pytest.approx(24 * (offer_mw - 25))
    called_mw = np.clip(offer_mw - np.arange(1, 50), 0, 10).mean()
    assert deal["floor"] == pytest.approx(0.5)  # a call costs just the fee
    penalties_mw = [np.abs(np.arange(1, 50) - mw).mean() for mw in (25, offer_mw)]
    assert deal["ceiling"] == pytest.approx((19 * called_mw - 20 * np.diff(penalties_mw)[0]) / 10)


def test_the_gain_reported_counts_the_change_of_offer():
    case = uniform({"strategy": "quantile"})
    paired, alone = (
        MarketModel(case),
        MarketModel(load_case(case, {"agents.A": {"strategy": "passive"}})),
    )
    for ours, _ in zip(paired.results(4), alone.results(4), strict=True):
        (deal,) = ours.contracts
        assert deal["offer_change_mwh"] > 0
        assert paired.owners["W"].profit - alone.owners["W"].profit == pytest.approx(
            deal["buyer_gain"]
        )


def small_pools(*energy_prices, **contracts):
    """The coin toss needs 10 MW each way, and each pool has 6."""
    case = coin_toss(**contracts)
    case["aggregators"] = [
        aggregator(name, energy_price=price) | {"mw": 30}
        for name, price in zip("ABC", energy_prices, strict=False)
    ]
    case["agents"] |= {pool["name"]: case["agents"]["A"] for pool in case["aggregators"]}
    return case


def test_a_farm_covers_its_need_from_two_pools_once():
    """B's floor is 3.75. Without A it would sell 6 MW and not 4, and A's 6 MW would then add only
    6 * 6.75 - 2 * 5.75 a period. Nothing could take the place of B."""
    model = stepped(small_pools(6, 8), 2)
    first, second = model.result.contracts
    assert [(deal["seller"], deal["volume_mwh"]) for deal in (first, second)] == [
        ("A", 288),
        ("B", 192),
    ]
    assert first["price"] == pytest.approx(2.75 + (6 * 6.75 - 2 * 5.75) / 6 / 2)
    assert second["price"] == pytest.approx((3.75 + 9.5) / 2)
    assert (first["called_mwh"], second["called_mwh"]) == pytest.approx((144, 96))
    assert np.abs(model.result.market_day.operation.deliveries["W"].imbalance_mw).max() < 1e-9


def test_a_third_pool_gets_nothing_and_lowers_the_price():
    first, second = settled(small_pools(6, 8, 10), 2)
    assert (first["seller"], second["seller"]) == ("A", "B")
    assert second["price"] == pytest.approx((3.75 + 4.75) / 2)


def test_the_next_pool_is_asked_when_the_best_agrees_no_price():
    model = MarketModel(load_case(small_pools(6, 8)))
    model.contracts.rule.price = lambda bargain, _: None if bargain.floor < 3 else bargain.floor
    (deal,) = list(model.results(2))[-1].contracts
    assert (deal["seller"], deal["volume_mwh"]) == ("B", 288)


def test_the_audit_finds_a_deviation_that_is_called_twice():
    model = stepped(small_pools(6, 8), 1)
    first, second = model.contracts.today
    second.calls_mw = first.calls_mw
    found = model.contracts.audit(model.result.market_day, model.result.settlement)
    assert [finding.subject for finding in found] == ["W"]


def crowded(**contracts):
    case = windy() | {"contracts": contracts, "operator": {"scenarios": 5}}
    case["aggregators"] = [
        aggregator(name, energy_price=5 + n) | {"mw": 20} for n, name in enumerate("AB")
    ]
    case["agents"] |= {"W": {"strategy": "quantile"}, "B": {"strategy": "paired"}}
    return case


def test_two_contracts_run_their_term_and_resume():
    case = crowded(rule="adaptive", term_days=3, risk={"W": {"beta": 0.3}, "A": {"beta": 0.1}})
    whole, resumed = stepped(case, 2), MarketModel(load_case(case))
    resumed.restore(json.loads(json.dumps(whole.state())))
    deals = [day.contracts for day in whole.results(5)]
    assert deals == [day.contracts for day in resumed.results(5)]
    assert [deal["age_days"] for deal in deals[0]] == [2, 2]


@pytest.mark.parametrize("rule", ["floor", "nash", "auction", "adaptive"])
def test_the_report_splits_the_price_into_its_reasons(rule):
    run = simulate(crowded(rule=rule), 4)
    table, data = run.contracts, RunData(run)
    parts = contract_prices.price_parts(data)
    paid = (
        table.assign(paid=table["price"] * table["volume_mwh"])
        .groupby("day")
        .sum(numeric_only=True)
    )
    assert parts.sum(axis=1).tolist() == pytest.approx(paid["paid"] / paid["volume_mwh"], abs=0.005)
    assert ("Learning" in parts, "Imbalance avoided" in parts) == (
        rule == "adaptive",
        rule != "floor",
    )
    sentence = next(contract_prices.findings(data))
    assert "it moved with the " in sentence
