"""The division holds any strategy, here a user's, to the customers' physics and true costs."""

import numpy as np
import pytest

from agents.strategy import Strategy
from market.core.errors import RunError
from market.core.parameters import Parameters
from simulation import MarketModel, load_case
from tests.aggregator.markets import CUSTOMERS, market, tight

PRICES = [20] * 8 + [40] * 10 + [100] * 2 + [40] * 4
HOUR = np.eye(24)


def running(case, change):
    """A model whose aggregator offers `change(truth)`."""

    class Mine(Strategy):
        def offer(self, observation):
            return [change(truth) for truth in observation.truthful]

    model = MarketModel(load_case(case))
    model.owners["A"].divisions["aggregator"].strategy = Mine(Parameters())
    return model


def step(model):
    model.step()
    assert not model.result.findings
    return model.result.settlement.ledger.balances()


def moving(change_mw):
    return lambda truth: truth.changed(mw=truth.mw + change_mw, reserve=None)


def consumed_mw(model):
    return -model.result.market_day.operation.deliveries["A"].mw


def test_a_lowered_load_pays_its_customers_and_buys_its_recovery_tomorrow():
    model = running(market(PRICES, "truthful", recovery_rate=0.9), moving(-10 * HOUR[18]))
    books = step(model)
    assert books["A"] == pytest.approx(10 * (100 - 6))
    assert books["A customers"] == pytest.approx(-50 * sum(PRICES))
    assert model.asset_states["A"]["owed_mwh"] == pytest.approx(9)
    assert step(model)["A"] == pytest.approx(10 * (100 - 6) - 9 * np.mean(PRICES))


def test_recovery_bought_the_same_day_leaves_nothing_owed():
    change_mw = 9 * HOUR[2] - 10 * HOUR[18]
    model = running(market(PRICES, "truthful", recovery_rate=0.9), moving(change_mw))
    assert step(model)["A"] == pytest.approx(10 * (100 - 6) - 9 * 20)
    assert model.asset_states["A"]["owed_mwh"] == 0


def test_only_the_accepted_part_of_a_bid_is_cut_and_paid_for():
    bid = {"bid_mw": np.full((1, 24), 4.0), "bid_price": np.full((1, 24), 70.0), "reserve": None}
    model = running(market(PRICES, "truthful"), lambda truth: truth.changed(**bid))
    assert step(model)["A"] == pytest.approx(8 * (100 - 6))
    assert model.asset_states["A"]["owed_mwh"] == pytest.approx(8)


@pytest.mark.parametrize("rate", [0.5, 1.0, 1.5])
def test_load_brought_forward_makes_no_money_at_a_flat_price(rate):
    model = running(market([40] * 24, "truthful", recovery_rate=rate), moving(10 * HOUR[3]))
    kept = min(rate, 1 / rate)
    assert step(model)["A"] == pytest.approx(-400 - 6 * 10 * kept)
    assert step(model)["A"] == pytest.approx(-400 - 6 * 10 * kept + 400 * kept)


def test_strict_recovery_follows_the_cut_and_further_cuts_are_refused():
    case = market([40] * 24, "truthful", recovery="strict", recovery_h=2, max_interruptions=1)
    model = running(case, moving(-10 * (HOUR[5] + HOUR[6] + HOUR[15])))
    books = step(model)
    assert consumed_mw(model) == pytest.approx(50 - 10 * HOUR[5] + 5 * (HOUR[6] + HOUR[7]))
    # It sold 30 MWh, and is short of the 20 refused and the 10 recovered.
    assert books["A"] == pytest.approx(30 * 40 - 30 * 60 - 10 * 6)


def test_rewards_follow_the_steps_and_a_missing_cut_is_settled():
    group = {"first_reward": 10, "last_reward": 40, "participation": 0.5, "participation_spread": 0}
    customers = {"classes": [group], "steps": 4, "recovery_rate": 0}
    model = running(market(PRICES, "truthful", customers=customers), moving(-10 * HOUR[18]))
    books = step(model)
    # All 10 MW are asked and half come. They are paid the top step, 40, and cost 25 on average.
    assert books["A"] == pytest.approx(10 * 100 - 5 * 150 - 5 * 40)
    paid = {e.item: e.amount for e in model.result.settlement.ledger.by_party()["A customers"]}
    assert (paid["reward"], paid["discomfort"]) == pytest.approx((200, 125))


def test_customers_take_part_alike_under_any_strategy():
    shares = []
    for name in ("incentive", "cvar"):
        model = MarketModel(load_case(market(PRICES, name, customers=CUSTOMERS)))
        model.step()
        shares.append(model.owners["A"].divisions["aggregator"].days["A"].participation)
    assert shares[0].std() > 0.05
    assert np.array_equal(*shares)


def test_reserve_is_delivered_in_full_where_no_customers_are_described():
    model = MarketModel(load_case(tight("truthful")))
    assert step(model)["A"] >= 24 * 10 * (12 - 0.5) - 1e-6
    assert model.result.market_day.operation.deliveries["A"].total("undelivered") < 1e-9


def test_overselling_reserve_does_not_pay():
    profits = {}
    for name in ("reserve", "truthful"):  # `truthful` offers the whole pool, though some stay away
        model = MarketModel(load_case(tight(name, CUSTOMERS)))
        profits[name] = sum(step(model)["A"] for _ in range(6))
    assert 0 < profits["truthful"] < 0.9 * profits["reserve"]


def tariff(peak, off_peak):
    rates = np.tile([float(peak), off_peak], (3, 1))
    return lambda truth: truth.changed(time_of_use=rates, reserve=None)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (tariff(1e6, 1e6), "time_of_use is 1e.06 at peak; it must be between 0 and 150"),
        (tariff(150, 150), "leaves residential customers worse off"),
        (tariff(50.01, 50), "worse off"),
        (tariff(np.nan, 50), "time_of_use is nan"),
        (lambda t: t.changed(mw=t.mw - 1), "all cuts sold, bid and held as reserve is 11"),
        (lambda t: t.changed(reserve=t.reserve.changed(up_mw=t.mw)), "reserve.up_mw is 50"),
        (lambda t: t.changed(called_mw=np.ones((3, 24))), "by tariff, reward and reserve is 13"),
        (lambda t: t.changed(called_mw=np.ones(24), reserve=None), "called_mw has shape"),
        (lambda t: t.changed(contracted_cut_mw=5.0), "contracted_cut_mw is a fact"),
    ],
)
def test_impossible_offers_stop_the_run(change, fault):
    with pytest.raises(RunError, match=f"day 0: agent A: impossible offer for A: .*{fault}"):
        running(market(PRICES, "truthful"), change).step()


def test_interruptions_are_not_sold_twice():
    def both(truth):
        half = truth.reserve.changed(up_mw=truth.reserve.up_mw / 2)
        return truth.changed(mw=truth.mw - 5 * HOUR[3], reserve=half)

    with pytest.raises(RunError, match="cannot be reserve on a day when it is also cut"):
        running(market(PRICES, "truthful", max_interruptions=2), both).step()


def test_no_tariff_that_is_accepted_takes_money_from_customers():
    accepted, flat = 0, step(MarketModel(load_case(market([50] * 24, "passive"))))
    for peak, off_peak in np.random.default_rng(0).uniform((40, 0), (80, 60), (20, 2)):
        model = running(market([50] * 24, "truthful"), tariff(peak, off_peak))
        try:
            books = step(model)
        except RunError:
            continue
        accepted += 1
        assert books["A"] <= 1e-6
        assert books["A customers"] >= flat["A customers"] - 1e-6
    assert 0 < accepted < 20


def test_the_audit_finds_a_pool_that_was_sold_twice():
    model = running(market(PRICES, "truthful"), moving(-10 * HOUR[18]))
    step(model)
    division = model.owners["A"].divisions["aggregator"]
    pool = division.days["A"].pool
    pool.contracted = pool.contracted._replace(cut_mw=np.ones(24))
    assert [(f.check, f.hour) for f in division.audit(model.result.market_day)] == [("pool", 18)]
