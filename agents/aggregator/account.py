"""What a finished day meant to a pool's customers: what was measured, and how it leaves them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from agents.aggregator.baseline import read_meters, remembered
from agents.aggregator.pool import PoolDay
from market.core.arrays import Array
from market.core.awards import Delivery
from market.offers.metering import PoolOutcome
from market.settlement import COSTS, Ledger


class CustomerAccount:
    """`prices` are the day-ahead ones at the pool's bus."""

    def __init__(
        self, today: PoolDay, outcome: PoolOutcome, delivery: Delivery, prices: Array
    ) -> None:
        self._today, self._pool, self._outcome, self._prices = today, today.pool, outcome, prices
        self._rule, sudden_cut_mw = today.pool.truth.metering, today.calls.cut_mw + delivery.cut_mw
        self._delivered_mw = today.cut_mw + sudden_cut_mw
        there_mw = (outcome.participation * outcome.standing_by_mw).sum(axis=0)
        self._sudden_mw = outcome.standing_by_mw * sudden_cut_mw / np.maximum(there_mw, 1e-12)
        self._reading = None
        if self._rule:
            self._reading = read_meters(self._rule, outcome, delivery.recovery_mw, self._sudden_mw)

    def _overpaid(self) -> Array | float:
        """By class, the rewards for cuts that only the baseline shows."""
        if self._reading is None:
            return 0.0
        beyond = np.vecdot(self._reading.reward, self._reading.overpaid_mw)
        return np.asarray(self._pool.axis.period_h * beyond)

    def settle(self, ledger: Ledger) -> None:
        """Extra load is the aggregator's imbalance, and customers pay it the day-ahead price."""
        if self._rule is None:
            return
        truth, axis = self._pool.truth, self._pool.axis
        owner, customers, name = truth.owner, truth.consumer, truth.name
        added_mw = self._outcome.inflation_mw.sum(axis=0)
        worth = self._rule.inflation_value * axis.energy_mwh(added_mw)
        ledger.pay(owner, customers, "baseline_error", name, float(np.sum(self._overpaid())))
        ledger.pay(customers, owner, "inflation", name, axis.money(self._prices, added_mw))
        ledger.pay(COSTS, customers, "inflation_value", name, worth)

    def state(self) -> dict[str, Any]:
        state: dict[str, Any] = {}
        if self._rule and self._reading:
            state["meters"] = remembered(self._rule, self._outcome, self._reading, self._prices)
        if (goodwill := self._goodwill()) is not None:
            state["goodwill"] = goodwill.tolist()
        return state

    def _goodwill(self) -> Array | None:
        """A cut at short notice is paid just what it costs, so it tires them and gains nothing."""
        pool, day = self._pool, self._outcome
        if (fatigue := pool.customers.fatigue) is None or pool.truth.goodwill is None:
            return None
        called = (day.asked_mw + self._sudden_mw) / np.maximum(day.pool_mw, 1e-12)
        paid, true_cost = pool.curve.paid_and_true_cost(day.asked_mw, day.participation)
        gain = paid - true_cost + self._overpaid()
        if self._rule:
            gain -= (
                pool.axis.period_h * day.inflation_mw @ (self._prices - self._rule.inflation_value)
            )
        return fatigue.goodwill(
            pool.truth.goodwill,
            pool.axis.period_h * called.sum(axis=1),
            gain / np.maximum(day.pool_mw.mean(axis=1), 1e-12),
            pool.curve.rewards.mean(axis=1),
        )

    def details(self) -> dict[str, Array]:
        found = dict.fromkeys(("cut_delivered", "cut_paid_for"), self._delivered_mw)
        if reading := self._reading:
            error_mw = (reading.baseline_mw - reading.uncut_mw).sum(axis=0).round(9)
            found["cut_paid_for"] = self._delivered_mw + reading.overpaid_mw.sum(axis=0)
            found["baseline_error"] = error_mw * (self._delivered_mw > 0)
            found["inflation"] = self._outcome.inflation_mw.sum(axis=0)
        if (customers := self._pool.customers).fatigue:
            share = customers.participation() @ customers.shares()
            found["participation"] = np.full(len(self._prices), share)
        return found

    def notes(self) -> Iterator[str]:
        rule, reading = self._rule, self._reading
        if rule and reading and not reading.is_quiet and len(rule.quiet_mw) < rule.days:
            yield (
                f"{self._pool.truth.name}: fewer than {rule.days} days without a call had been"
                " metered, so its true load stood in for the rest of the baseline"
            )
