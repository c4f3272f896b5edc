"""A thermal unit's offer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil, inf
from types import MappingProxyType
from typing import Any, ClassVar, Self

import numpy as np

from market.arrays import DUST_MW, Array
from market.day import Award, Delivery, Scenarios
from market.offers.base import Curve, Offer, Quote, range_faults, read_only
from market.rules import Rules


@dataclass(frozen=True)
class UnitState:
    """A unit at midnight. `won_*` is the offer that won its latest start."""

    on: float
    hours: int
    mw: float
    won_prices: tuple[float, ...] = ()
    won_no_load_cost: float = 0.0
    won_start_cost: float = 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class UnitOffer(Offer):
    """Blocks of output from zero up, with a price for each block and hour.

    Offering less `available_mw` withholds the top blocks. `cold_starts` pairs hours off with
    the cost that a start has from then on. `relaxed` says that it may be partly on.
    """

    kind: ClassVar[str] = "unit"
    choices: ClassVar[frozenset[str]] = frozenset(
        {"block_price", "available_mw", "reserve_price", "start_cost", "no_load_cost"}
    )
    made_whole: ClassVar[bool] = True

    block_mw: Array
    block_price: Array
    available_mw: Array
    state: UnitState
    reserve_price: Mapping[str, Array] = field(default_factory=dict)
    min_mw: float = 0.0
    start_cost: float = 0.0
    cold_starts: tuple[tuple[int, float], ...] = ()
    stop_cost: float = 0.0
    no_load_cost: float = 0.0
    min_up_h: int = 1
    min_down_h: int = 1
    ramp_up_mw: float = inf
    ramp_down_mw: float = inf
    start_ramp_mw: float = inf
    stop_ramp_mw: float = inf
    must_run: bool = False
    start_notice_h: int = 0
    relaxed: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        prices = {product: read_only(price) for product, price in self.reserve_price.items()}
        object.__setattr__(self, "reserve_price", MappingProxyType(prices))

    @cached_property
    def max_mw(self) -> float:
        return float(self.block_mw.sum())

    @cached_property
    def block_start_mw(self) -> Array:
        start_mw: Array = self.block_mw.cumsum() - self.block_mw
        return start_mw

    @cached_property
    def _offered_mw(self) -> Array:
        return read_only(self.filled_mw(self.available_mw))

    def filled_mw(self, output_mw: Array) -> Array:
        """The share of each hour's output that falls in each block."""
        above_mw = np.maximum(output_mw - self.block_start_mw[:, None], 0)
        return np.minimum(above_mw, self.block_mw[:, None])

    def reserve_limit_mw(self, product: str, rules: Rules) -> float:
        if product not in self.reserve_price:
            return 0.0
        quick = product == "non_spinning"
        minutes = rules.non_spinning_minutes if quick else rules.spinning_minutes
        ramp_mw = self.ramp_down_mw if product == "down" else self.ramp_up_mw
        return min(self.max_mw, ramp_mw * minutes / 60) if minutes else 0.0

    @property
    def held_on_h(self) -> int:
        """Hours that yesterday keeps it on: its minimum up time, and the ramp down to a stop."""
        if self.must_run:
            return len(self.available_mw)
        if not self.state.on or self.relaxed:
            return 0
        return max(self.min_up_h - self.state.hours, self._hours_to_stop(self.state.mw))

    def _hours_to_stop(self, output_mw: float) -> int:
        excess_mw = output_mw - self.stop_ramp_mw - 1e-6
        return max(1, ceil(excess_mw / self.ramp_down_mw)) if excess_mw > 0 else 0

    @property
    def held_off_h(self) -> int:
        return 0 if self.state.on or self.relaxed else max(0, self.min_down_h - self.state.hours)

    def start_cost_after(self, off_h: int) -> float:
        return max([self.start_cost] + [cost for h, cost in self.cold_starts if off_h >= h])

    def admitted(self) -> tuple[Self, str | None]:
        if self.available_mw.min() >= self.max_mw:
            return self, None
        hours = np.arange(len(self.available_mw))
        latest_mw, held_h = self.state.mw, self.held_on_h
        if self.relaxed and self.state.on:  # the part that is on ramps as a whole unit would
            latest_mw = min(latest_mw / self.state.on, self.max_mw)
            held_h = max(held_h, self._hours_to_stop(latest_mw))
        least_mw = np.maximum(latest_mw - self.ramp_down_mw * (hours + 1), self.min_mw)
        least_mw[(hours >= held_h) | (hours < self.held_off_h)] = 0
        if (self.available_mw >= least_mw).all():
            return self, None
        raised = self.changed(available_mw=np.maximum(self.available_mw, least_mw))
        return raised, "offered capacity was raised to the output that the unit cannot avoid"

    def quotes(self, rules: Rules) -> list[Quote]:
        blocks = zip(self._offered_mw, self.block_price, strict=True)
        rows = [Quote("energy", mw, price) for mw, price in blocks]
        for product, price in self.reserve_price.items():
            limit_mw = np.minimum(self.available_mw, self.reserve_limit_mw(product, rules))
            rows.append(Quote(product, limit_mw, price))
        return rows

    def for_auction(self) -> tuple[Self, str | None]:
        """Only blocks remain, and the minimum output of a must-run unit."""
        plain = type(self)(
            name=self.name,
            bus=self.bus,
            owner=self.owner,
            block_mw=self.block_mw,
            block_price=self.block_price,
            available_mw=self.available_mw,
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
        step_mw = self._offered_mw
        if not self.min_mw:
            return Curve(least_mw, step_mw, self.block_price)
        forced_mw = self.filled_mw(least_mw)
        cost = float(np.vdot(forced_mw, self.block_price))
        return Curve(least_mw, step_mw - forced_mw, self.block_price, cost)

    def auction_award(self, curve: Curve, accepted_mw: Array, rules: Rules) -> Award:
        mw = curve.least_mw + accepted_mw.sum(axis=0)
        payment = None
        if rules.pricing == "pay_as_bid":
            payment = (self.filled_mw(mw) * self.block_price).sum(axis=0)
            if self.state.won_prices:  # output that must be taken cannot name its price
                rise = np.maximum(self.block_price - np.array(self.state.won_prices)[:, None], 0)
                payment -= (self.filled_mw(curve.least_mw) * rise).sum(axis=0)
        return Award(mw, plan={"on": np.ones(len(mw))}, payment=payment)

    def reserve_prices(self) -> Mapping[str, Array]:
        return self.reserve_price

    def costs(self, award: Award, delivery: Delivery) -> dict[str, float]:
        on, hours = delivery.detail["on"], len(delivery.mw)
        fuel = np.vdot(self._blocks_run(delivery), self.block_price[:, :hours])
        costs = {"fuel": float(fuel)}
        if self.no_load_cost:
            costs["no_load"] = self.no_load_cost * float(on.sum())
        if self.start_cost or self.stop_cost or self.cold_starts:
            costs["start_stop"] = self._switching_cost(on)
        return costs

    def costs_not_guaranteed(self, delivery: Delivery) -> float:
        held_h = self.held_on_h
        if self.relaxed:  # its ramp still keeps it running
            held_h = max(held_h, ceil(self.state.mw / self.ramp_down_mw - 1e-6))
        held_h = min(held_h, len(delivery.mw))
        if not held_h or not self.state.won_prices:
            return 0.0
        # A unit that cannot be switched off must not name its own compensation.
        rise = self.block_price[:, :held_h] - np.array(self.state.won_prices)[:, None]
        excess = (self._blocks_run(delivery)[:, :held_h] * np.maximum(rise, 0)).sum()
        no_load_rise = max(0.0, self.no_load_cost - self.state.won_no_load_cost)
        if self.must_run and not self.state.on:  # a start that nobody can refuse
            excess += max(0.0, self.start_cost - self.state.won_start_cost)
        return float(excess + no_load_rise * delivery.detail["on"][:held_h].sum())

    def state_after(self, award: Award, delivery: Delivery) -> dict[str, Any]:
        on, before = delivery.detail["on"], self.state
        latest_first = [*(on[::-1] > 0).tolist(), before.on > 0]
        running, hours = latest_first[0], before.hours + len(on)
        won = before.won_prices, before.won_no_load_cost
        if (not running) in latest_first:
            hours = latest_first.index(not running)
            if running:
                # The lowest since the start, or a cheap last hour could hide a dear first one.
                prices = self.block_price[:, len(on) - hours : len(on)].min(axis=1)
                won = tuple(prices.tolist()), self.no_load_cost
        state = UnitState(float(on[-1]), hours, float(delivery.mw[-1]), *won, before.won_start_cost)
        return dict(vars(state))

    def faults(self, truth: Self, rules: Rules) -> Iterator[str]:
        yield from super().faults(truth, rules)
        hours, shape = truth.available_mw.shape, truth.block_price.shape
        yield from range_faults("available_mw", self.available_mw, hours, 0, truth.available_mw)
        low = np.minimum(truth.block_price, rules.floor)
        high = np.maximum(truth.block_price, rules.cap)
        bad_prices = list(range_faults("block_price", self.block_price, shape, low, high))
        yield from bad_prices
        if not bad_prices and (np.diff(self.block_price, axis=0) < -DUST_MW).any():
            yield "block_price must not fall from one block to the next"
        for label in ("start_cost", "no_load_cost"):
            true = getattr(truth, label)
            most = max(true, rules.cap * truth.max_mw)
            yield from range_faults(label, getattr(self, label), (), min(0, true), most)
        for product, price in self.reserve_price.items():
            if product not in truth.reserve_price:
                yield f"the unit cannot provide {product} reserve"
                continue
            high = np.maximum(truth.reserve_price[product], rules.cap)
            yield from range_faults(f"reserve_price.{product}", price, hours, 0, high)

    def _blocks_run(self, delivery: Delivery) -> Array:
        if not self.relaxed:
            return self.filled_mw(delivery.mw)
        on = delivery.detail["on"]
        return on * self.filled_mw(delivery.mw / np.maximum(on, 1e-9))

    def _switching_cost(self, on: Array) -> float:
        cost, before = 0.0, self.state.on
        off_h = 0 if before else self.state.hours
        for now in on.tolist():
            if now > before:
                cost += (now - before) * self.start_cost_after(off_h)
            elif now < before:
                cost += (before - now) * self.stop_cost
            before, off_h = now, 0 if now else off_h + 1
        return cost
