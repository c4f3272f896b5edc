"""A thermal unit's offer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from math import ceil, inf
from typing import Any, ClassVar, Self

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array, read_only
from market.core.awards import Award, Delivery
from market.core.frozen import FrozenArrays
from market.core.rules import Rules
from market.core.scenarios import Scenarios
from market.offers.base import Block, Curve, Offer, Quote

DAILY_COSTS = ("start_cost", "no_load_cost")
"""The prices of an offer that hold for the whole day."""


@dataclass(frozen=True)
class UnitState:
    """A unit at midnight."""

    on: float
    """Its status, from 0 to 1."""
    hours: float
    """How long it has been on, or off."""
    mw: float
    """Its output in the last period."""
    won_prices: tuple[float, ...] = ()
    """The block prices of the offer that won its latest start."""
    won_no_load_cost: float = 0.0
    """That offer's no-load cost."""
    won_start_cost: float = 0.0
    """Its true start cost, for a start that nobody can refuse."""


@dataclass(frozen=True, kw_only=True, eq=False)
class UnitOffer(Offer):
    """Blocks of output from zero up, and what it costs to keep the unit on."""

    kind: ClassVar[str] = "unit"
    choices: ClassVar[frozenset[str]] = frozenset(
        {"block_price", "available_mw", "reserve_price", "start_cost", "no_load_cost"}
    )
    made_whole: ClassVar[bool] = True

    block_mw: Array
    """The size of each block."""
    block_price: Array
    """As (blocks, periods). It must not fall from one block to the next."""
    available_mw: Array
    """Its capacity in each period. Offering less withholds the top blocks."""
    state: UnitState
    """Where yesterday left it."""
    reserve_price: Mapping[str, Array] = field(default_factory=dict)
    """For standing by, per MW and hour, by product. One left out is not offered."""
    min_mw: float = 0.0
    """The least output while on."""
    start_cost: float = 0.0
    """For each start."""
    cold_starts: tuple[tuple[float, float], ...] = ()
    """Pairs of hours off and the cost that a start has from then on."""
    stop_cost: float = 0.0
    """For each stop."""
    no_load_cost: float = 0.0
    """For each hour on."""
    min_up_h: float = 1
    """The least time on after a start."""
    min_down_h: float = 1
    """The least time off after a stop."""
    ramp_up_mw: float = inf
    """The most that output can rise from one period to the next."""
    ramp_down_mw: float = inf
    """The most that it can fall."""
    start_ramp_mw: float = inf
    """The most output in the period of a start."""
    stop_ramp_mw: float = inf
    """The most output in the period before a stop."""
    must_run: bool = False
    """Whether it is never off."""
    start_notice_h: float = 0
    """The notice that it needs for a start in real time."""
    relaxed: bool = False
    """Whether it may be partly on."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if type(self.reserve_price) is not FrozenArrays:
            object.__setattr__(self, "reserve_price", FrozenArrays(self.reserve_price))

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
        """The share of each period's output that falls in each block."""
        above_mw = np.maximum(output_mw - self.block_start_mw[:, None], 0)
        return np.minimum(above_mw, self.block_mw[:, None])

    def reserve_limit_mw(self, product: str, rules: Rules) -> float:
        if product not in self.reserve_price:
            return 0.0
        quick = product == "non_spinning"
        minutes = rules.non_spinning_minutes if quick else rules.spinning_minutes
        ramp_mw = self.ramp_down_mw if product == "down" else self.ramp_up_mw
        return min(self.max_mw, ramp_mw * minutes / self.axis.period_minutes) if minutes else 0.0

    @property
    def contingency_mw(self) -> float:
        return self.max_mw

    @cached_property
    def min_up_periods(self) -> int:
        return max(1, self.axis.periods_in(self.min_up_h))

    @cached_property
    def min_down_periods(self) -> int:
        return max(1, self.axis.periods_in(self.min_down_h))

    @cached_property
    def lasted_periods(self) -> int:
        """How long it has been in its status at midnight."""
        return self.axis.periods_in(self.state.hours)

    @property
    def held_on_periods(self) -> int:
        """How long yesterday keeps it on: its minimum up time, and the ramp down to a stop."""
        if self.must_run:
            return len(self.available_mw)
        if not self.state.on or self.relaxed:
            return 0
        return max(self.min_up_periods - self.lasted_periods, self._periods_to_stop(self.state.mw))

    def _periods_to_stop(self, output_mw: float) -> int:
        excess_mw = output_mw - self.stop_ramp_mw - 1e-6
        return max(1, ceil(excess_mw / self.ramp_down_mw)) if excess_mw > 0 else 0

    @property
    def held_off_periods(self) -> int:
        if self.state.on or self.relaxed:
            return 0
        return max(0, self.min_down_periods - self.lasted_periods)

    @property
    def free_to_idle(self) -> bool:
        """Whether being on with no output costs nothing and rules nothing out."""
        costs = (self.start_cost, self.stop_cost, self.no_load_cost, self.cold_starts)
        jumps = (
            min(self.start_ramp_mw, self.max_mw) > self.ramp_up_mw
            or min(self.stop_ramp_mw, self.max_mw) > self.ramp_down_mw
        )
        return not (self.min_mw or any(costs) or jumps or "non_spinning" in self.reserve_price)

    @property
    def forced_on(self) -> Array:
        """1 in the periods in which it is not left off. One that is free to idle never is."""
        t, until = np.arange(self.axis.periods), inf if self.free_to_idle else self.held_on_periods
        return ((t < until) & (t >= self.held_off_periods)).astype(float)

    held_on_h, held_off_h = held_on_periods, held_off_periods  # their released names

    def start_cost_after(self, off_h: float) -> float:
        return max([self.start_cost] + [cost for h, cost in self.cold_starts if off_h >= h])

    def admitted(self) -> tuple[Self, str | None]:
        if self.available_mw.min() >= self.max_mw:
            return self, None
        t = np.arange(len(self.available_mw))
        latest_mw, held = self.state.mw, self.held_on_periods
        if self.relaxed and self.state.on:  # the part that is on ramps as a whole unit would
            latest_mw = min(latest_mw / self.state.on, self.max_mw)
            held = max(held, self._periods_to_stop(latest_mw))
        least_mw = np.maximum(latest_mw - self.ramp_down_mw * (t + 1), self.min_mw)
        least_mw[(t >= held) | (t < self.held_off_periods)] = 0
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

    def priced_supply(self, truth: Self, prices: Array) -> list[Block]:
        return [(self._offered_mw, self.block_price, truth.block_price)]

    def for_auction(self) -> tuple[Self, str | None]:
        """Only blocks remain, and the minimum output of a must-run unit."""
        plain = type(self)(
            name=self.name,
            bus=self.bus,
            owner=self.owner,
            axis=self.axis,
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
        return Award(mw, payment=payment, on=np.ones(len(mw)))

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
        costs = {"fuel": axis.money(axis.in_day(self.block_price), self._blocks_run(delivery))}
        if self.no_load_cost:
            costs["no_load"] = self.no_load_cost * axis.energy_mwh(on)
        if self.start_cost or self.stop_cost or self.cold_starts:
            costs["start_stop"] = self._switching_cost(on)
        return costs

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

    def _switching_cost(self, on: Array) -> float:
        cost, before = 0.0, self.state.on
        off_h = 0 if before else self.state.hours
        for now in on.tolist():
            if now > before:
                cost += (now - before) * self.start_cost_after(off_h)
            elif now < before:
                cost += (before - now) * self.stop_cost
            before, off_h = now, 0 if now else off_h + self.axis.period_h
        return cost
