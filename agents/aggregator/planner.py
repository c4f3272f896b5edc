"""Building an aggregator's offer one outlet at a time, each from what the others have left."""

from typing import Any, Self

import numpy as np

from agents.aggregator.incentive import Outlook
from agents.aggregator.pool import (
    Pool,
    late_recovery_price,
    price_after,
    strict_recovery,
)
from agents.aggregator.programme import best_incentive
from agents.aggregator.tariff import best_tariff
from agents.knowledge.expectations import Expectations
from agents.knowledge.forecasting import ForecastSettings
from agents.knowledge.observation import Observation
from market.core.arrays import NEGLIGIBLE_MW, Array
from market.offers import AggregatorOffer
from scenarios.demand_response.customers import draw_participation, draw_recovery

CAUTION = 0.5
"""A cut counts as firm up to mean participation less this many standard deviations."""


class Planner:
    """One pool's plan. `value` is what its day-ahead trades are expected to be worth."""

    def __init__(
        self,
        observation: Observation[Any],
        truth: AggregatorOffer,
        forecast: ForecastSettings | None = None,
    ) -> None:
        self._observation, self.truth = observation, truth
        self.day_h = day_h = observation.scenarios.day_h
        self.pool = Pool(truth, observation.assets[truth.name].served(), day_h)
        self.customers, self.terms = self.pool.customers, self.pool.terms
        self.expected = Expectations(observation, truth.bus, forecast)
        self.taken_mw = np.zeros_like(self.pool.class_mw)
        self.change_mw, self.room_mw = np.zeros(day_h), self.pool.down_mw.copy()
        self.value, self.gap = 0.0, 0.0
        self._fields: dict[str, Any] = {"reserve": None}

    @property
    def price(self) -> Array:
        return self.expected.price[: self.day_h]

    @property
    def free_mw(self) -> Array:
        return np.asarray(np.maximum(self.pool.up_mw - self.taken_mw.sum(axis=0), 0))

    def firm_mw(self, caution: float = CAUTION) -> Array:
        """The cut that is still unsold and can be counted on."""
        there_mw = self.customers.participation(caution) @ (self.pool.class_mw - self.taken_mw)
        return np.clip(there_mw - self.pool.contracted.cut_mw, 0, self.free_mw)

    def offer(self) -> AggregatorOffer:
        return self.truth.changed(mw=self.truth.mw + self._padded(self.change_mw), **self._fields)

    def set_tariff(self) -> Self:
        """The most profitable time-of-use tariff that is fair to every class."""
        pool, baseline_mw = self.pool, self.truth.baseline_mw[: self.day_h]
        best = best_tariff(self.customers, self.price, baseline_mw, pool.up_mw, pool.down_mw)
        self._fields["time_of_use"] = best.tariff
        self.taken_mw = self.taken_mw + np.maximum(-best.change_mw, 0)
        self.room_mw = np.maximum(self.room_mw - np.maximum(best.change_mw, 0).sum(axis=0), 0)
        self.change_mw = self.change_mw - best.sold_mw
        self.value += best.profit(self.price)
        return self

    def call_steps(
        self,
        share: float = 1.0,
        *,
        forgone: Array | float = 0.0,
        count: int = 20,
        alpha: float = 0.95,
        beta: float = 0.0,
        as_printed: bool = False,
    ) -> Self:
        """Call steps of the reward curves, sell the expected cut, and buy its recovery.

        A step must also beat `forgone`, which a MW would earn elsewhere.
        """
        limit_mw = np.minimum(share * self.pool.up_mw, self._uncommitted_mw())
        recovery_price, cutting = self._recovery_price(self.price - forgone, limit_mw)
        if not (limit_mw * cutting).any():
            return self
        plan = best_incentive(
            self.pool.curve,
            self._outlook(count, beta > 0, forgone, recovery_price),
            alpha,
            beta,
            limit_mw=limit_mw * cutting,
            taken_mw=self.taken_mw,
            as_printed=as_printed,
        )
        called_mw = plan.called_mw * (plan.called_mw.sum(axis=0) >= self.terms.min_mw)
        sold_mw = self.customers.participation() @ called_mw
        self._fields["called_mw"] = called_mw
        self.taken_mw = self.taken_mw + called_mw
        back_mw = self._recovery_mw(sold_mw)
        self.room_mw, self.change_mw = self.room_mw - back_mw, self.change_mw - sold_mw + back_mw
        self.value, self.gap = self.value + plan.objective / (1 + beta), plan.gap
        return self

    def hold_reserve(self, markup: float = 0.0, caution: float = CAUTION) -> Self:
        """Offer the firm rest of the pool as reserve, at its true cost plus `markup`."""
        cut_elsewhere = self.pool.contracted.cut_mw.any() or np.any(self._fields.get("called_mw"))
        up_mw = self.firm_mw(caution) * (not (self.terms.restricted and cut_elsewhere))
        price = self.terms.capacity_price
        self._fields["reserve"] = self.terms.changed(
            up_mw=np.append(up_mw, self.terms.up_mw[self.day_h :] * up_mw.any()),
            down_mw=np.append(self.room_mw, self.terms.down_mw[self.day_h :]),
            capacity_price=np.maximum(
                np.minimum(price + markup, self._observation.rules.cap), price
            ),
        )
        return self

    def bid(self, count: int, markup: float) -> Self:
        """Bid the expected cut in equal blocks, each at what it adds to rewards and recovery."""
        curve, rules = self.pool.curve, self._observation.rules
        steps = np.ceil(np.arange(count + 1) * self.customers.steps / count - 1e-9).astype(np.int64)
        weights = self.customers.participation() * self.customers.shares()
        rewards = weights @ curve.reward(np.tile(steps, (len(weights), 1)))
        cost = np.diff(rewards * np.arange(count + 1)) / max(weights.sum(), 1e-12)
        price = np.maximum.accumulate(cost)[:, None] + markup
        price = price + self.terms.recovery_rate * self.late_recovery_price()
        block_mw = weights.sum() * self.pool.up_mw / count
        if self.terms.restricted:
            margin = self.price - price[0]
            block_mw = block_mw * self.terms.possible_periods(margin - margin.min() + 1)
        block_mw = block_mw * (self.pool.up_mw >= self.terms.min_mw)
        self._fields["bid_mw"] = self._padded(block_mw * (price <= rules.cap))
        self._fields["bid_price"] = np.clip(self._padded(price), rules.floor, rules.cap)
        return self

    def reserve_margin(self) -> Array:
        """What a MW of reserve has lately been paid above the cost of standing by."""
        margin = self.expected.reserve_price("up") - self.terms.capacity_price
        return np.maximum(margin[: self.day_h], 0)

    def energy_margins(self) -> tuple[Array, Array]:
        """What a MW of cut, and one of room to recover, are expected to earn day-ahead."""
        recovery_price, cutting = self._recovery_price(self.price, self.free_mw)
        _, worth = self._useful(self.price - self.terms.recovery_rate * recovery_price)
        room = np.maximum(recovery_price - self.price, 0) * cutting.any()
        if self.terms.recovery_h is not None:
            room = 0 * room  # its hours follow the cuts, not the prices
        return cutting * worth / np.maximum(self.pool.whole_mw, NEGLIGIBLE_MW), room

    def late_recovery_price(self) -> Array:
        """The price of recovery that was not bought ahead, by the hour of the cut."""
        deficit = self.expected.imbalance_prices()[1] if self.terms.recovery_h else self.price
        return late_recovery_price(self.terms, self.price, deficit[: self.day_h])

    def _uncommitted_mw(self) -> Array:
        """What can be called while enough stays behind to honour the contracts."""
        contracted_mw = self.pool.contracted.cut_mw
        if self.terms.restricted and contracted_mw.any():
            return np.zeros(self.day_h)
        firm = float(self.customers.participation(CAUTION) @ self.customers.shares())
        return np.maximum(self.free_mw - contracted_mw * (1 / max(firm, 0.01) - 1), 0)

    def _useful(self, margin: Array) -> tuple[Array, Array]:
        """The expected cut, and its profit, of every step that costs less than the margin."""
        curve = self.pool.curve
        added = np.diff(curve.rewards * np.arange(1, self.customers.steps + 1), prepend=0)
        gain = np.maximum(margin[..., None, :, None] - added[:, None], 0)
        step_mw = self.customers.participation()[:, None] * curve.step_mw
        return ((gain > 0).sum(axis=-1) * step_mw).sum(-2), (gain.sum(axis=-1) * step_mw).sum(-2)

    def _recovery_price(self, income: Array, limit_mw: Array) -> tuple[Array, Array]:
        """What the last MWh of recovery costs, and 1 in the hours that are for cutting."""
        price, rate = self.price, self.terms.recovery_rate
        if self.terms.recovery_h is not None:
            recovery_price, open_hours = (
                price_after(self.terms.recovery_periods, price, price),
                np.ones(self.day_h),
            )
        else:
            # The lowest price at which there is room to recover every cut that pays at it.
            levels = np.append(np.sort(price[price < price.mean()]), price.mean())[:, None]
            recovering = (
                (price <= levels) & (price < price.mean()) & (self.room_mw > 0) & (rate > 0)
            )
            cut_mw = np.minimum(self._useful(income - rate * levels)[0], limit_mw) * ~recovering
            enough = rate * cut_mw.sum(axis=1) <= recovering @ self.room_mw
            level = int(np.append(enough[:-1], True).argmax())
            recovery_price, open_hours = levels[level].repeat(self.day_h), 1.0 - recovering[level]
        _, worth = self._useful(income - rate * recovery_price)
        return recovery_price, self.terms.possible_periods(worth * open_hours * (limit_mw > 0))

    def _recovery_mw(self, cut_mw: Array) -> Array:
        """The recovery to buy today. What is left costs the mean price, tomorrow."""
        returning_mw = self.terms.recovery_rate * cut_mw
        if self.terms.recovery_h is not None:
            return np.minimum(
                strict_recovery(returning_mw, self.terms.recovery_periods), self.room_mw
            )
        order = np.argsort(self.price, kind="stable")
        room_mw = (self.room_mw * (cut_mw == 0) * (self.price < self.price.mean()))[order]
        back_mw = np.zeros(self.day_h)
        back_mw[order] = np.clip(returning_mw.sum() - (room_mw.cumsum() - room_mw), 0, room_mw)
        return back_mw

    def _outlook(
        self, count: int, risky: bool, forgone: Array | float, recovery_price: Array
    ) -> Outlook:
        rng, day = self._observation.rng, slice(self.day_h)
        if risky:
            price, surplus, deficit = (p[:, day] for p in self.expected.scenarios(count))
            # Recovery is bought in the same market, so it moves with the day's level.
            recovery_price = recovery_price + (price - self.price).mean(axis=1, keepdims=True)
        else:
            price, (surplus, deficit) = (
                self.price,
                (p[day] for p in self.expected.imbalance_prices()),
            )
            if not any(group.participation_spread for group in self.customers.classes):
                count = 1
        return Outlook(
            draw_participation(self.customers, rng, count, self.terms.axis),
            price - forgone,
            surplus,
            np.maximum(deficit, surplus),
            draw_recovery(self.customers, rng, count, self.terms.recovery_rate),
            recovery_price,
        )

    def _padded(self, hourly: Array) -> Array:
        """With zeros for the look-ahead."""
        later = np.zeros((*hourly.shape[:-1], len(self.truth.mw) - self.day_h))
        return np.concatenate([hourly, later], axis=-1)
