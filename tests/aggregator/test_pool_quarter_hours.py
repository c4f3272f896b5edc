"""A pool's day at 15 minutes, worked by hand. The pool is 10 MW each way, and a cut costs 6."""

from dataclasses import fields

import numpy as np
import pytest

from agents.aggregator.delivery import PoolDelivery
from agents.strategy import Strategy
from market.core.parameters import Parameters
from simulation import MarketModel, load_case
from tests.aggregator.markets import quarter_hours

STRICT = {"recovery": "strict", "recovery_h": 2, "recovery_rate": 0.8}
FORESIGHT = {"strategy": "incentive", "forecast": {"spike_limit": None}}


class Scripted(Strategy):
    """Sells 10 MW in the periods given, or sets a tariff, and keeps what it is told."""

    def __init__(self, periods=(), **changes):
        super().__init__(Parameters())
        self.sold_mw, self.changes = 10 * np.isin(np.arange(96), periods), changes

    def offer(self, observation):
        (truth,) = observation.truthful
        return [truth.changed(mw=truth.mw - self.sold_mw, reserve=None, **self.changes)]

    def learn(self, statement):
        self.delivery, self.by_item = statement.deliveries["A"], statement.by_item


def last_day(case, days=1, strategy=None):
    model = MarketModel(load_case(case))
    if strategy:
        model.owners["A"].divisions["aggregator"].strategy = strategy
    for _ in range(days):
        model.step()
        assert not model.result.findings
    return model.owners["A"].profit, -model.result.market_day.operation.deliveries["A"].mw - 50


def during(first, end):
    return (np.arange(96) >= first) & (np.arange(96) < end)


def test_a_strict_cut_is_recovered_once_it_has_ended():
    """7.5 MWh are cut, and 6 return over two hours, as an imbalance at 1.5 times 40."""
    told = Scripted([41, 42, 43])
    profit, moved_mw = last_day(quarter_hours({}, "passive", **STRICT), strategy=told)
    assert moved_mw == pytest.approx(-10 * during(41, 44) + 3 * during(44, 52))
    assert profit == pytest.approx(7.5 * (40 - 6) - 6 * 60)
    assert told.delivery.own_recovery_mw == pytest.approx(3 * during(44, 52))
    assert told.delivery.carried_mwh == pytest.approx([0])


@pytest.mark.parametrize(
    ("sold", "pool", "cut"),
    [
        ([2, 3, 4, 5, 6], STRICT, [2, 3, 4, 5]),
        ([2, 4, 10, 11], STRICT, [2, 11]),
        ([1, 3, 5, 7, 9], {"max_interruptions": 1}, [1, 3, 5, 7]),
    ],
)
def test_customers_refuse_a_cut_too_long_too_soon_or_too_often(sold, pool, cut):
    told = Scripted(sold)
    last_day(quarter_hours({}, "passive", **pool), strategy=told)
    assert np.flatnonzero(told.delivery.incentive_cut_mw).tolist() == cut


def test_recovery_past_midnight_is_carried_in_mwh():
    """Of the 4 MWh that return at 2 MW, the day has room for half an hour."""
    told = Scripted([92, 93])
    last_day(quarter_hours({}, "passive", **STRICT), strategy=told)
    assert told.delivery.carried_mwh == pytest.approx([3])


def test_an_incentive_sells_a_dear_quarter_hour_and_recovers_in_a_cheap_one():
    """A cut costs 35 here, so it pays only at 100."""
    case = quarter_hours({5: 10, 70: 100}, FORESIGHT, recovery_rate=1, energy_price=35)
    case["agents"]["A"] = FORESIGHT | {"forecast": {"spike_limit": None, "prior_price": 10}}
    profit, moved_mw = last_day(case, days=2)
    assert moved_mw == pytest.approx(10 * during(5, 6) - 10 * during(70, 71))
    assert profit == pytest.approx(2.5 * (100 - 35 - 10))


def test_a_strict_incentive_prices_the_recovery_after_its_own_cut():
    """It cuts from 17:30 to 18:15 at 100, and buys 6 MWh over the next two hours at 40."""
    case = quarter_hours(
        dict.fromkeys([70, 71, 72], 100), FORESIGHT, **STRICT | {"energy_price": 20}
    )
    profit, moved_mw = last_day(case, days=3)
    assert moved_mw == pytest.approx(-10 * during(70, 73) + 3 * during(73, 81))
    assert profit == pytest.approx(7.5 * (100 - 20) - 6 * 40)


def test_a_strict_cut_is_whole_although_its_quarter_hours_differ():
    prices = {70: 120, 71: 90, 72: 110, 73: 100}
    case = quarter_hours(prices, FORESIGHT, **STRICT | {"energy_price": 20})
    profit, moved_mw = last_day(case, days=3)
    assert moved_mw == pytest.approx(-10 * during(70, 74) + 4 * during(74, 82))
    assert profit == pytest.approx(10 * (105 - 20) - 8 * 40)


def test_a_tariff_has_its_peak_by_the_clock_and_its_bills_in_mwh():
    """At 60 and 30 for 50, homes use 10 % less from 08:00 to 22:00, and 3.2 % more at night."""
    case = quarter_hours({}, "passive", customers={"classes": [{"name": "residential"}]})
    change_mw = np.where(during(32, 88), -5, 1.6)
    told = Scripted(time_of_use=np.array([[60, 30]]))
    told.sold_mw = -change_mw
    profit, moved_mw = last_day(case, strategy=told)
    bills = 14 * 45 * 60 + 10 * 51.6 * 30 - 24 * 50 * 50
    assert moved_mw == pytest.approx(change_mw)
    assert told.by_item["tariff"] == pytest.approx(bills)
    assert profit == pytest.approx(bills + 40 * (14 * 5 - 10 * 1.6))
    assert told.delivery.tariff_change_mw == pytest.approx(change_mw)


def test_each_typed_field_is_also_under_its_key_in_detail():
    told = Scripted([41])
    last_day(quarter_hours({}, "passive", **STRICT), days=2, strategy=told)
    names = {item.metadata["key"]: item.name for item in fields(PoolDelivery) if item.metadata}
    assert {"carried", "incentive_asked", "own_recovery"} <= told.delivery.detail.keys()
    for key, values in told.delivery.detail.items():
        assert getattr(told.delivery, names[key]) is values
    assert told.delivery.contract_cut_mw == 0 and "contract_cut" not in told.delivery.detail
