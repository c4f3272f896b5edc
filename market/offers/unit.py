"""A thermal unit's offer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil
from typing import Any, Self

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.awards import Award, Delivery
from market.core.rules import Rules
from market.core.scenarios import Scenarios
from market.offers.base import Block, Curve, Quote
from market.offers.self_schedule import best_profit, forgone_margin
from market.offers.unit_limits import ThermalUnit, UnitState

DAILY_COSTS = ("start_cost", "no_load_cost")
"""The prices of an offer that hold for the whole day."""


@dataclass(frozen=True, kw_only=True, eq=False)
class UnitOffer(ThermalUnit):
    """The offer of a generator."""

    def quotes(self, rules: Rules) -> list[Quote]:
        blocks = zip(self.offered_mw, self.block_price, strict=True)
        rows = [Quote("energy", mw, price) for mw, price in blocks]
        for product, price in self.reserve_price.items():
            limit_mw = np.minimum(self.available_mw, self.reserve_limit_mw(product, rules))
            rows.append(Quote(product, limit_mw, price))
        return rows

    def priced_supply(self, truth: Self, prices: Array) -> list[Block]:
        return [(self.offered_mw, self.block_price, truth.block_price)]

    def for_auction(self) -> tuple[Self, str | None]:
        """Only blocks remain, and the minimum output of a must-run unit."""
        plain = type(self)(
            name=self.name,
            bus=self.bus,
            owner=self.owner,
            axis=self.axis,
            technology=self.technology,
            co2_t_per_mwh=self.co2_t_per_mwh,
            block_mw=self.block_mw,
            block_price=self.block_price,
            available_mw=self.available_mw,
            capacity_mw=self.capacity_mw,
            block_offset=self.block_offset,
            min_up_h=0,
            min_down_h=0,
            min_mw=self.min_mw if self.must_run else 0.0,
            must_run=self.must_run,
            state=UnitState(1, 1, self.state.mw, self.state.won_prices),
        )
        ramps = (self.ramp_up_mw, self.ramp_down_mw, self.start_ramp_mw, self.stop_ramp_mw)
        costs = (self.start_cost, self.stop_cost, self.no_load_cost, self.cold_starts)
        limited = self.min_mw > plain.min_mw or max(self.min_up_h, self.min_down_h) > 1
        if not (limited or any(costs) or self.reserve_price or min(ramps) < self.max_mw):
            return plain, None
        return plain, (
            "minimum output, ramps, up and down times, start, stop and no-load costs and reserve"
            " are ignored, in real time and in profits too"
        )

    def for_relaxation(self) -> tuple[Self, str | None]:
        note = (
            "units may be partly on, which understates costs; up and down times bind only within"
            " the day-ahead schedule of one day"
        )
        return self.changed(relaxed=True), note

    def curve(self, scenarios: Scenarios, rules: Rules) -> Curve:
        least_mw = np.minimum(self.available_mw, self.min_mw)
        step_mw = self.offered_mw
        if not self.min_mw:
            return Curve(least_mw, step_mw, self.block_price)
        forced_mw = self.filled_mw(least_mw)
        cost = self.axis.money(self.block_price, forced_mw)
        return Curve(least_mw, step_mw - forced_mw, self.block_price, cost)

    def auction_award(self, curve: Curve, accepted_mw: Array, rules: Rules) -> Award:
        mw = curve.least_mw + accepted_mw.sum(axis=0)
        payment = None
        if rules.pricing == "pay_as_bid":
            payment = (self.filled_mw(mw) * self.block_price).sum(axis=0)
            if self.state.won_prices:  # output that must be taken cannot name its price
                rise = np.maximum(self.block_price - np.array(self.state.won_prices)[:, None], 0)
                payment -= (self.filled_mw(curve.least_mw) * rise).sum(axis=0)
            payment *= self.axis.period_h
        return Award(mw, payment=payment, on=(~self.out).astype(float))

    def completed(self, award: Award) -> Award:
        """It is on where it runs or spins, and wherever else that costs nothing."""
        if award.on.ndim:
            return award
        on = award.mw + award.reserve("up") > NEGLIGIBLE_MW
        if not self.min_mw:
            on |= self.forced_on > 0
            for period in np.flatnonzero(on).tolist():  # idling keeps its up and down times
                if not (on[period - 1] if period else self.state.on):
                    on[period : period + self.min_up_periods] = True
            running = np.flatnonzero(np.append(self.state.on, on))
            for last, following in pairwise(running.tolist()):
                on[last : following - 1] |= following - last <= self.min_down_periods
        return replace(award, on=on.astype(float))

    def mitigable(self) -> dict[str, Array]:
        terms = {**self.reserve_price, "energy": self.block_price, "capacity": self.available_mw}
        return terms | {name: np.array(getattr(self, name), float) for name in DAILY_COSTS}

    def mitigated(self, term: str, value: Array) -> Self:
        if term in self.reserve_price:
            return self.changed(reserve_price={**self.reserve_price, term: value})
        if term in DAILY_COSTS:
            return self.changed(**{term: float(value)})
        return self.changed(**{"block_price" if term == "energy" else "available_mw": value})

    def dearest_accepted(self, award: Award) -> Array:
        used = self.filled_mw(award.mw) > NEGLIGIBLE_MW
        return np.asarray(np.where(used, self.block_price, -np.inf).max(axis=0))

    def reserve_prices(self) -> Mapping[str, Array]:
        return self.reserve_price

    def costs(self, award: Award, delivery: Delivery) -> dict[str, float]:
        on, axis = delivery.on, self.axis
        price = axis.in_day(self.block_price) + self.block_offset[..., None]
        costs = {"fuel": axis.money(price, self._blocks_run(delivery))}
        if self.no_load_cost:
            costs["no_load"] = self.no_load_cost * axis.energy_mwh(on)
        if self.start_cost or self.stop_cost or self.cold_starts:
            costs["start_stop"] = self.switching_cost(on)
        return costs

    def balancing_cost(self, award: Award, delivery: Delivery, prices: Array) -> float:
        as_scheduled = Delivery(award.mw, delivery.imbalance_mw, on=award.on)
        after, before = (sum(self.costs(award, each).values()) for each in (delivery, as_scheduled))
        return after - before

    def forgone_margin(self, award: Award, prices: Array) -> float:
        return forgone_margin(self, award, prices)

    def best_profit(self, award: Award, prices: Array) -> float:
        as_committed = self.award_profit(award, prices) + self.forgone_margin(award, prices)
        if self.relaxed or (self.free_to_idle and not self.block_offset.any()):
            return as_committed  # no other commitment could do better
        return best_profit(self, prices, known=as_committed)

    def at_true_prices(self, truth: Self) -> Self:
        return truth if truth is self else truth.changed(available_mw=self.available_mw)

    def costs_not_guaranteed(self, delivery: Delivery) -> float:
        held = self.held_on_periods
        if self.relaxed:  # its ramp still keeps it running
            held = max(held, ceil(self.state.mw / self.ramp_down_mw - 1e-6))
        held = min(held, len(delivery.mw))
        if not held or not self.state.won_prices:
            return 0.0
        # A unit that cannot be switched off must not name its own compensation.
        rise = self.block_price[:, :held] - np.array(self.state.won_prices)[:, None]
        excess = (self._blocks_run(delivery)[:, :held] * np.maximum(rise, 0)).sum()
        no_load_rise = max(0.0, self.no_load_cost - self.state.won_no_load_cost)
        excess = self.axis.period_h * (excess + no_load_rise * delivery.on[:held].sum())
        if self.must_run and not self.state.on:  # a start that nobody can refuse
            excess += max(0.0, self.start_cost - self.state.won_start_cost)
        return float(excess)

    def state_after(self, award: Award, delivery: Delivery) -> dict[str, Any]:
        on, before = delivery.on, self.state
        latest_first = [*(on[::-1] > 0).tolist(), before.on > 0]
        running, lasted = latest_first[0], self.lasted_periods + len(on)
        won = before.won_prices, before.won_no_load_cost
        if (not running) in latest_first:
            lasted = latest_first.index(not running)
            if running:
                # The lowest since the start, or a cheap last period could hide a dear first one.
                prices = self.block_price[:, len(on) - lasted : len(on)].min(axis=1)
                won = tuple(prices.tolist()), self.no_load_cost
        hours = (
            lasted / self.axis.per_hour
            if lasted % self.axis.per_hour
            else lasted // self.axis.per_hour
        )
        state = UnitState(float(on[-1]), hours, float(delivery.mw[-1]), *won, before.won_start_cost)
        return dict(vars(state))

    def faults(self, truth: Self, rules: Rules) -> Iterator[str]:
        yield from super().faults(truth, rules)
        periods, shape = truth.available_mw.shape, truth.block_price.shape
        yield from truth.range_faults(
            "available_mw", self.available_mw, periods, 0, truth.available_mw
        )
        low = np.minimum(truth.block_price, rules.floor)
        high = np.maximum(truth.block_price, rules.cap)
        bad_prices = list(truth.range_faults("block_price", self.block_price, shape, low, high))
        yield from bad_prices
        if not bad_prices and (np.diff(self.block_price, axis=0) < -NEGLIGIBLE_MW).any():
            yield "block_price must not fall from one block to the next"
        for label in ("start_cost", "no_load_cost"):
            true = getattr(truth, label)
            most = max(true, rules.cap * truth.max_mw)
            yield from truth.range_faults(label, getattr(self, label), (), min(0, true), most)
        for product, price in self.reserve_price.items():
            if product not in truth.reserve_price:
                yield f"the unit cannot provide {product} reserve"
                continue
            high = np.maximum(truth.reserve_price[product], rules.cap)
            yield from truth.range_faults(f"reserve_price.{product}", price, periods, 0, high)

    def _blocks_run(self, delivery: Delivery) -> Array:
        if not self.relaxed:
            return self.filled_mw(delivery.mw)
        on = delivery.on
        return on * self.filled_mw(delivery.mw / np.maximum(on, 1e-9))
