"""What an aggregator's customers really do on one day, whatever its strategy hoped."""

from typing import NamedTuple

import numpy as np

from agents.aggregator.baseline import inflation_mw
from agents.aggregator.recovery import kept_share, strict_recovery_mw
from agents.aggregator.rewards import RewardCurve
from agents.aggregator.tariff import TariffDemand
from market.core.arrays import NEGLIGIBLE_MW, Array
from market.offers import AggregatorOffer, DemandReserve
from market.offers.metering import PoolOutcome
from scenarios.demand_response.customers import Customers


class Calls(NamedTuple):
    """Cuts and rises under contract."""

    cut_mw: Array
    rise_mw: Array


class Pool:
    """An aggregator's flexible load over the periods that bind, from its truthful offer."""

    def __init__(self, truth: AggregatorOffer, customers: Customers) -> None:
        assert truth.reserve is not None
        self.truth, self.axis = truth, truth.axis
        self.customers = customers.with_goodwill(truth.goodwill)
        self.terms: DemandReserve = truth.reserve
        in_day, everywhere = truth.axis.in_day, np.ones_like(truth.mw)
        self.mw, self.baseline_mw = in_day(truth.mw), in_day(truth.baseline_mw)
        self.up_mw, self.down_mw = in_day(self.terms.up_mw), in_day(self.terms.down_mw)
        self.contracted = Calls(
            in_day(everywhere * truth.contracted_cut_mw),
            in_day(everywhere * truth.contracted_rise_mw),
        )
        self.whole_mw = self.up_mw + self.contracted.cut_mw
        self.class_mw = np.outer(customers.shares(), self.whole_mw)
        self.curve = RewardCurve.of(customers, self.whole_mw, truth.axis.period_h)

    def tariff_demand(self) -> TariffDemand:
        """A tariff moves only the part of the pool that no contract holds."""
        return TariffDemand(self.customers, self.baseline_mw, self.up_mw, self.down_mw, self.axis)


class PoolDay:
    """An offer as the customers meet it, and then the day that follows.

    Nothing in period t depends on participation or calls after t.
    """

    def __init__(self, pool: Pool, offer: AggregatorOffer) -> None:
        self.pool, self.offer = pool, offer
        nothing = np.zeros_like(pool.class_mw)
        tariff = offer.time_of_use
        self.tariff = (
            None if tariff is None else pool.tariff_demand().response(tariff.astype(float))
        )
        change_mw = nothing if self.tariff is None else self.tariff.change_mw
        self._tariff_by_class_mw, self.tariff_mw = change_mw, change_mw.sum(axis=0)
        self.tariff_cut_mw = np.maximum(-change_mw, 0)
        self.tariff_rise_mw = np.maximum(change_mw, 0).sum(axis=0)
        self.called_mw = nothing if offer.called_mw is None else offer.called_mw
        held = offer.reserve
        self.held_up_mw = pool.axis.in_day(held.up_mw) if held else nothing[0]
        self.held_down_mw = pool.axis.in_day(held.down_mw) if held else nothing[0]

    def unexplained_mw(self, position_mw: Array) -> Array:
        """The load bought beyond what tariff and calls lead it to expect. A cut is negative."""
        pool = self.pool
        expected_cut_mw = pool.customers.participation() @ self.called_mw
        gap_mw = position_mw - pool.mw - self.tariff_mw + expected_cut_mw
        return np.where(np.abs(gap_mw) > 1e-9, gap_mw, 0)

    def run(
        self,
        position_mw: Array,
        wanted: Calls,
        participation: Array,
        rate: float,
        recover_calls: bool,
    ) -> PoolOutcome:
        """Live through the day, given the load bought and the calls made under contract."""
        pool, self.rate = self.pool, rate
        gap_mw = self.unexplained_mw(position_mw)
        asked_mw = self._asked_mw(np.maximum(-gap_mw, 0))
        allowed = accepted(pool.terms, asked_mw.sum(axis=0) + wanted.cut_mw)
        self.asked_mw = asked_mw * allowed
        self.participation = participation
        self.cut_mw = (participation * self.asked_mw).sum(axis=0)
        left_mw = np.maximum(pool.class_mw - self.tariff_cut_mw - self.asked_mw, 0)
        there_mw = (participation * left_mw).sum(axis=0)
        self.standing_mw = np.minimum(pool.contracted.cut_mw, there_mw)
        self.reserve_mw = there_mw - self.standing_mw
        self.calls = Calls(np.minimum(wanted.cut_mw, self.standing_mw) * allowed, wanted.rise_mw)

        counted = Calls(*(mw * recover_calls for mw in self.calls))
        room_mw = np.maximum(pool.down_mw - self.tariff_rise_mw - self.held_down_mw, 0)
        self.recovery_mw = np.clip(gap_mw, 0, room_mw)
        returning_mw = rate * (self.cut_mw + counted.cut_mw)
        if pool.terms.recovery_h is not None:
            due_mw = strict_recovery_mw(pool.terms, returning_mw, allowed)
            self.recovery_mw = np.clip(due_mw - counted.rise_mw, self.recovery_mw, room_mw)
        balance_mwh = pool.axis.energy_mwh(returning_mw - self.recovery_mw - counted.rise_mw)
        self.displaced_mwh = kept_share(pool.terms.recovery_rate) * max(-balance_mwh, 0.0)
        self.owed_mwh = max(balance_mwh, 0.0) - self.displaced_mwh
        moved_mw = self.tariff_mw - self.cut_mw + self.recovery_mw
        moved_mw += self.calls.rise_mw - self.calls.cut_mw
        self.mw = np.maximum(pool.mw + moved_mw, 0)
        return self._by_class(left_mw)

    def _by_class(self, standing_by_mw: Array) -> PoolOutcome:
        pool, shares = self.pool, self.pool.customers.shares()[:, None]
        uncut_mw = shares * (pool.mw + self.recovery_mw + self.calls.rise_mw)
        uncut_mw += self._tariff_by_class_mw
        reward, added_mw = pool.curve.reward_for(self.asked_mw), 0 * uncut_mw
        if rule := pool.truth.metering:
            paid = reward * self.asked_mw / np.maximum(pool.class_mw, 1e-12)
            most_mw = rule.inflation_share * shares * pool.baseline_mw
            added_mw = inflation_mw(rule, uncut_mw, most_mw, paid)
        return PoolOutcome(
            self.mw + added_mw.sum(axis=0),
            self.reserve_mw,
            shares=shares,
            pool_mw=pool.class_mw,
            uncut_mw=uncut_mw,
            inflation_mw=added_mw,
            asked_mw=self.asked_mw,
            reward=reward,
            standing_by_mw=standing_by_mw,
            participation=self.participation,
        )

    def _asked_mw(self, sold_mw: Array) -> Array:
        """What the offer calls, and enough of all classes alike to expect `sold_mw` more."""
        pool = self.pool
        taken_mw = self.tariff_cut_mw + self.called_mw
        room_mw = np.maximum(pool.class_mw - taken_mw, 0)
        free_mw = np.maximum(pool.up_mw - self.held_up_mw - taken_mw.sum(axis=0), 0)
        needed = sold_mw / np.maximum(pool.customers.participation() @ room_mw, 1e-12)
        most = np.minimum(free_mw / np.maximum(room_mw.sum(axis=0), 1e-12), 1)
        return np.asarray(self.called_mw + room_mw * np.minimum(needed, most))

    def rewards(self) -> tuple[float, float]:
        """What the customers are paid for their cuts, and what those truly cost them."""
        pool = self.pool
        paid, true_cost = pool.curve.paid_and_true_cost(self.asked_mw, self.participation)
        sudden_mwh = pool.axis.energy_mwh(self.calls.cut_mw) + self.displaced_mwh
        sudden = pool.terms.energy_price * sudden_mwh
        return float(paid.sum()) + sudden, float(true_cost.sum()) + sudden


def accepted(terms: DemandReserve, asked_mw: Array) -> Array:
    """1 where customers agree to a cut. They refuse one too small, too soon or one too many."""
    large = asked_mw > max(terms.min_mw - NEGLIGIBLE_MW, 0)
    return terms.possible_periods(large * np.arange(len(large), 0.0, -1))
