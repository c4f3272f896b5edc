"""What an aggregator's customers really do on one day, whatever its strategy hoped."""

from typing import NamedTuple

import numpy as np

from agents.aggregator.incentive import RewardCurve
from agents.aggregator.tariff import TariffResponse, tariff_response
from market.core.arrays import NEGLIGIBLE_MW, Array
from market.offers import AggregatorOffer, DemandReserve
from scenarios.demand_response.customers import Customers


class Calls(NamedTuple):
    """Hourly cuts and rises under contract."""

    cut_mw: Array
    rise_mw: Array


def kept_share(rate: float) -> float:
    """How much later consumption a MWh brought forward replaces. No round trip makes energy."""
    return min(rate, 1 / rate) if rate else 0.0


class Pool:
    """An aggregator's flexible load over the hours that bind, from its truthful offer."""

    def __init__(self, truth: AggregatorOffer, customers: Customers, day_h: int) -> None:
        assert truth.reserve is not None
        self.truth, self.customers, self.day_h = truth, customers, day_h
        self.terms: DemandReserve = truth.reserve
        self.up_mw, self.down_mw = self.terms.up_mw[:day_h], self.terms.down_mw[:day_h]
        self.contracted = Calls(
            *(
                np.broadcast_to(mw, truth.mw.shape)[:day_h]
                for mw in (truth.contracted_cut_mw, truth.contracted_rise_mw)
            )
        )
        self.whole_mw = self.up_mw + self.contracted.cut_mw
        self.class_mw = np.outer(customers.shares(), self.whole_mw)
        self.curve = RewardCurve.of(customers, self.whole_mw)

    def answer(self, tariff: Array) -> TariffResponse:
        """A tariff moves only the part of the pool that no contract holds."""
        baseline_mw = self.truth.baseline_mw[: self.day_h]
        return tariff_response(self.customers, tariff, baseline_mw, self.up_mw, self.down_mw)


class PoolDay:
    """An offer as the customers meet it, and then the day that follows.

    Nothing in hour t depends on participation or calls after t.
    """

    def __init__(self, pool: Pool, offer: AggregatorOffer) -> None:
        self.pool, self.offer = pool, offer
        nothing = np.zeros_like(pool.class_mw)
        self.tariff = None if offer.time_of_use is None else pool.answer(offer.time_of_use)
        change_mw = nothing if self.tariff is None else self.tariff.change_mw
        self.tariff_mw = change_mw.sum(axis=0)
        self.tariff_cut_mw = np.maximum(-change_mw, 0)
        self.tariff_rise_mw = np.maximum(change_mw, 0).sum(axis=0)
        self.called_mw = nothing if offer.called_mw is None else offer.called_mw
        held = offer.reserve
        self.held_up_mw = held.up_mw[: pool.day_h] if held else nothing[0]
        self.held_down_mw = held.down_mw[: pool.day_h] if held else nothing[0]

    def unexplained_mw(self, position_mw: Array) -> Array:
        """The load bought beyond what tariff and calls lead it to expect. A cut is negative."""
        pool = self.pool
        expected_cut_mw = pool.customers.participation() @ self.called_mw
        gap_mw = position_mw - pool.truth.mw[: pool.day_h] - self.tariff_mw + expected_cut_mw
        return np.where(np.abs(gap_mw) > 1e-9, gap_mw, 0)

    def run(
        self,
        position_mw: Array,
        wanted: Calls,
        participation: Array,
        rate: float,
        recover_calls: bool,
    ) -> None:
        """Live through the day, given the load bought and the calls made under contract."""
        pool, self.rate = self.pool, rate
        gap_mw = self.unexplained_mw(position_mw)
        asked_mw = self._asked_mw(np.maximum(-gap_mw, 0))
        allowed = self._allowed(asked_mw.sum(axis=0) + wanted.cut_mw)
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
        self.back_mw = np.clip(gap_mw, 0, room_mw)
        returning_mw = rate * (self.cut_mw + counted.cut_mw)
        if pool.terms.recovery_h is not None:
            due_mw = strict_recovery(returning_mw, pool.terms.recovery_periods)
            self.back_mw = np.clip(due_mw - counted.rise_mw, self.back_mw, room_mw)
        balance_mwh = float((returning_mw - self.back_mw - counted.rise_mw).sum())
        self.displaced_mwh = kept_share(pool.terms.recovery_rate) * max(-balance_mwh, 0.0)
        self.owed_mwh = max(balance_mwh, 0.0) - self.displaced_mwh
        moved_mw = self.tariff_mw - self.cut_mw + self.back_mw
        moved_mw += self.calls.rise_mw - self.calls.cut_mw
        self.mw = np.maximum(pool.truth.mw[: pool.day_h] + moved_mw, 0)

    def _asked_mw(self, sold_mw: Array) -> Array:
        """What the offer calls, and enough of all classes alike to expect `sold_mw` more."""
        pool = self.pool
        taken_mw = self.tariff_cut_mw + self.called_mw
        room_mw = np.maximum(pool.class_mw - taken_mw, 0)
        free_mw = np.maximum(pool.up_mw - self.held_up_mw - taken_mw.sum(axis=0), 0)
        needed = sold_mw / np.maximum(pool.customers.participation() @ room_mw, 1e-12)
        most = np.minimum(free_mw / np.maximum(room_mw.sum(axis=0), 1e-12), 1)
        return np.asarray(self.called_mw + room_mw * np.minimum(needed, most))

    def _allowed(self, asked_mw: Array) -> Array:
        """Customers refuse a cut that is too small, too soon or one too many."""
        terms = self.pool.terms
        large = asked_mw > max(terms.min_mw - NEGLIGIBLE_MW, 0)
        return terms.possible_periods(large * np.arange(len(large), 0.0, -1))

    def rewards(self) -> tuple[float, float]:
        """What the customers are paid for their cuts, and what those truly cost them."""
        pool, curve = self.pool, self.pool.curve
        steps = self.asked_mw / np.maximum(curve.step_mw, 1e-12)
        count = curve.rewards.shape[1]
        top = np.clip(np.ceil(steps - 1e-6), 0, count).astype(np.int64)
        filled = np.clip(steps[..., None] - np.arange(count), 0, 1)
        area = (filled * curve.rewards[:, None]).sum(axis=2) * curve.step_mw
        sudden = pool.terms.energy_price * (self.calls.cut_mw.sum() + self.displaced_mwh)
        paid = np.vdot(self.participation * self.asked_mw, curve.reward(top))
        return float(paid + sudden), float(np.vdot(self.participation, area) + sudden)


def strict_recovery(returning_mw: Array, recovery_h: int) -> Array:
    """Each hour's energy, spread evenly over the hours straight after it, up to midnight."""
    window = np.concatenate([[0.0], np.full(recovery_h, 1 / recovery_h)])
    return np.asarray(np.convolve(returning_mw, window)[: len(returning_mw)], dtype=float)


def price_after(recovery_h: int, prices: Array, day_ahead: Array) -> Array:
    """The mean of `prices` in the hours straight after each. Tomorrow's cost today's mean."""
    later = np.append(prices[1:], np.full(recovery_h, day_ahead.mean()))
    return np.asarray(np.convolve(later, np.full(recovery_h, 1 / recovery_h), "valid"), dtype=float)


def late_recovery_price(terms: DemandReserve, day_ahead: Array, deficit: Array) -> Array:
    """Recovery that was not bought ahead is an imbalance if it is strict, or else waits a day."""
    if terms.recovery_h is None:
        return np.full(len(day_ahead), day_ahead.mean())
    return price_after(terms.recovery_periods, deficit, day_ahead)
