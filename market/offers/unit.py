"""A thermal unit's offer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from math import ceil, inf
from typing import Any, Self

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array, read_only
from market.core.awards import Award, Delivery
from market.core.frozen import FrozenArrays
from market.core.rules import Rules
from market.core.scenarios import Scenarios
from market.offers.base import Block, Curve, Quote
from market.offers.must_run import with_reachable_must_run
from market.offers.self_schedule import best_profit, best_profits_unramped, forgone_margin
from market.offers.unit_limits import ThermalUnit, UnitState

DAILY_COSTS = ("start_cost", "no_load_cost")
"""The prices of an offer that hold for the whole day."""
_UNLIMITED: dict[str, Any] = {
    **dict.fromkeys(("ramp_up_mw", "ramp_down_mw", "start_ramp_mw", "stop_ramp_mw"), inf),
    **dict.fromkeys(("min_up_h", "min_down_h", "start_notice_h"), 0),
    "reserve_price": FrozenArrays({}),
    "min_price": None,
    "self_committed": True,
}


@lru_cache(maxsize=4096)
def _cut_at(block_mw: tuple[float, ...], mw: float) -> tuple[Array, list[int], int]:
    """Blocks with an edge at `mw`: their sizes, the block that each is from, and those below."""
    sizes_mw, source, start_mw = [], [], 0.0
    for place, size_mw in enumerate(block_mw):
        below_mw = mw - start_mw
        parts_mw = [below_mw, size_mw - below_mw] if 1e-6 < below_mw < size_mw - 1e-6 else [size_mw]
        sizes_mw += parts_mw
        source += [place] * len(parts_mw)
        start_mw += size_mw
    return read_only(sizes_mw), source, int((np.cumsum(sizes_mw) <= mw + 1e-6).sum())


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

    @property
    def guaranteed(self) -> bool:
        """Output that the owner insists on is no cost of following the operator."""
        return self.must_run_mw is None or not self.axis.in_day(self.must_run_mw).any()

    @property
    def price_taking_mw(self) -> Array | float:
        return 0.0 if self.must_run_mw is None else self.must_run_mw

    def admitted(self) -> tuple[Self, str | None]:
        unit, ignored = self, None
        if self.min_price is not None:
            unit, ignored = self.changed(min_price=None), "only an auction reads min_price"
        unit, lowered = with_reachable_must_run(unit)
        unit, raised = unit.with_unavoidable_output()
        return unit, "; ".join(filter(None, (ignored, lowered, raised))) or None

    def for_auction(self) -> tuple[Self, str | None]:
        """Blocks, costs and must-run output remain. The limits that tie periods together go."""
        if self.self_committed:
            return self, None
        changes = _UNLIMITED | self._blocks_for_auction()
        changes |= {"min_mw": self.min_mw if self.must_run else 0.0, "stable_mw": self.min_mw}
        if self.state.hours < self.axis.period_h:  # no rest is due
            changes["state"] = replace(changes.get("state", self.state), hours=self.axis.period_h)
        if self.must_run_mw is not None:
            can_run = self.capacity_mw >= changes["min_mw"] - 1e-9
            changes["must_run_mw"] = np.minimum(self.must_run_mw, self.capacity_mw) * can_run
        ramp_mw = min(self.ramp_up_mw, self.ramp_down_mw, self.start_ramp_mw, self.stop_ramp_mw)
        slow = max(self.min_up_h, self.min_down_h) > 1 or (ramp_mw < inf and ramp_mw < self.max_mw)
        note = "ramps, up and down times and reserve are ignored, in real time too"
        return self.changed(**changes), note if slow or self.reserve_price else None

    def _blocks_for_auction(self) -> dict[str, Any]:
        """The fields that change when a block ends at the minimum output, and takes `min_price`."""
        if not self.min_mw:
            return {}
        size_mw, source, lowest = _cut_at(tuple(self.block_mw.tolist()), self.min_mw)
        changes: dict[str, Any] = {}
        if len(source) > len(self.block_mw):
            changes = {"block_mw": size_mw, "block_price": self.block_price[source]}
            if self.block_offset.ndim:
                changes["block_offset"] = self.block_offset[source]
            if len(won := self.state.won_prices) == len(self.block_mw):
                changes["state"] = replace(self.state, won_prices=tuple(won[k] for k in source))
        if self.min_price is not None:
            price = np.maximum(self.block_price[source], self.min_price)
            price[:lowest] = self.min_price
            changes["block_price"] = price
        return changes

    def for_relaxation(self) -> tuple[Self, str | None]:
        note = (
            "units may be partly on, which understates costs; up and down times bind only within"
            " the day-ahead schedule of one day"
        )
        return self.changed(relaxed=True), note

    def curve(self, scenarios: Scenarios, rules: Rules) -> Curve:
        step_mw = self.offered_mw
        if not self.min_mw and self.must_run_mw is None:
            return Curve(np.zeros(step_mw.shape[1]), step_mw, self.block_price)
        least_mw = np.minimum(self.available_mw, self.least_mw(np.ones(step_mw.shape[1])))
        forced_mw = self.filled_mw(least_mw)
        cost = self.axis.money(self.block_price, forced_mw)
        return Curve(least_mw, step_mw - forced_mw, self.block_price, cost)

    def auction_award(self, curve: Curve, accepted_mw: Array, rules: Rules) -> Award:
        mw = curve.least_mw + accepted_mw.sum(axis=0)
        payment = None
        if rules.pricing == "pay_as_bid":
            unpriced_mw = self.filled_mw(self.price_taking_mw + 0 * mw)
            payment = ((self.filled_mw(mw) - unpriced_mw) * self.block_price).sum(axis=0)
            if self.must_run and self.state.won_prices:  # output that must be taken names no price
                rise = np.maximum(self.block_price - np.array(self.state.won_prices)[:, None], 0)
                payment -= ((self.filled_mw(curve.least_mw) - unpriced_mw) * rise).sum(axis=0)
            payment *= self.axis.period_h
        on = ~self.out if self.must_run or self.free_to_idle else mw > NEGLIGIBLE_MW
        return Award(mw, payment=payment, on=on.astype(float))

    def auction_note(self, award: Award) -> str | None:
        if self.stable_mw > self.min_mw and np.count_nonzero(
            (award.mw > NEGLIGIBLE_MW) & (award.mw < self.stable_mw - NEGLIGIBLE_MW)
        ):
            return (
                "a unit was awarded less than its minimum output; it runs at its award, and pays"
                " any start and no-load costs in full"
            )
        return None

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
        if self.self_committed:
            return max(as_committed, float(best_profits_unramped([self], prices[None])[0]))
        return best_profit(self, prices, known=as_committed)

    def at_true_prices(self, truth: Self) -> Self:
        if self.available_mw is truth.available_mw and self.must_run_mw is truth.must_run_mw:
            return truth
        return truth.changed(available_mw=self.available_mw, must_run_mw=self.must_run_mw)

    def costs_not_guaranteed(self, delivery: Delivery) -> float:
        own = 0.0
        if self.self_committed:  # no auction weighs these, so the unit must put them in its prices
            own = self.no_load_cost * self.axis.energy_mwh(delivery.on)
            own += self.switching_cost(delivery.on)
        held = self.held_on_periods
        if self.relaxed:  # its ramp still keeps it running
            held = max(held, ceil(self.state.mw / self.ramp_down_mw - 1e-6))
        held = min(held, len(delivery.mw))
        if not held or not self.state.won_prices:
            return own
        # A unit that cannot be switched off must not name its own compensation.
        rise = self.block_price[:, :held] - np.array(self.state.won_prices)[:, None]
        excess = (self._blocks_run(delivery)[:, :held] * np.maximum(rise, 0)).sum()
        if self.self_committed:
            return own + self.axis.period_h * float(excess)
        no_load_rise = max(0.0, self.no_load_cost - self.state.won_no_load_cost)
        excess = self.axis.period_h * (excess + no_load_rise * delivery.on[:held].sum())
        if self.must_run and not self.state.on:  # a start that nobody can refuse
            excess += max(0.0, self.start_cost - self.state.won_start_cost)
        return float(excess)

    def state_after(self, award: Award, delivery: Delivery) -> dict[str, Any]:
        on, before = delivery.on, self.state
        if self.self_committed and self.free_to_idle and not self.must_run:
            on = (delivery.mw > NEGLIGIBLE_MW).astype(float)  # real time held it on, for nothing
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
        if self.min_price is not None:
            yield from truth.range_faults("min_price", self.min_price, periods, low[0], high[-1])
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
