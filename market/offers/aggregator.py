"""A demand-response aggregator's offer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from market.core.arrays import Array
from market.core.awards import Award, Delivery
from market.core.frozen import Frozen
from market.core.rules import Rules
from market.core.time_axis import TimeAxis
from market.offers.base import Block, Quote, State
from market.offers.demand import DemandOffer, customers_of
from market.offers.metering import Metering


@dataclass(frozen=True, kw_only=True, eq=False)
class DemandReserve(Frozen):
    """Cuts that the operator may call, and the room to recover them."""

    axis: TimeAxis
    """The day's periods."""
    up_mw: Array
    """The most that can be cut."""
    down_mw: Array
    """The most by which load can rise."""
    capacity_price: Array
    """For standing by, per MW and hour."""
    energy_price: float
    """For each MWh cut."""
    recovery_rate: float
    """The energy that returns for each MWh cut."""
    recovery_h: float | None = None
    """If given, a cut lasts an hour at most, and is recovered in this many hours straight after."""
    min_mw: float = 0.0
    """The smallest cut."""
    max_interruptions: int | None = None
    """The most hours of cuts in a day."""

    @property
    def recovery_periods(self) -> int:
        """The periods of strict recovery, in which no new cut begins. Zero if it is flexible."""
        return self.axis.periods_in(self.recovery_h or 0)

    @property
    def most_cut_periods(self) -> int:
        hours = self.axis.day_h if self.max_interruptions is None else self.max_interruptions
        return self.axis.periods_in(hours)

    @property
    def restricted(self) -> bool:
        """Whether a cut in one period can rule out a cut in another."""
        return self.recovery_h is not None or self.max_interruptions is not None

    def possible_periods(self, worth: Array) -> Array:
        """1 in the periods of positive worth, best first, that the pool can be cut in together."""
        if not self.restricted:
            return np.asarray(worth > 0, dtype=float)
        chosen = np.zeros(len(worth))
        for t in np.argsort(-worth, kind="stable")[: (worth > 0).sum()].tolist():
            chosen[t] = chosen.sum() < self.most_cut_periods and self._leaves_rest(chosen, t)
        return chosen

    possible_hours = possible_periods  # its released name

    def _leaves_rest(self, chosen: Array, t: int) -> bool:
        """Whether the cut that period t would join is short enough, and has its rest each side."""
        if not (rest := self.recovery_periods):
            return True
        first, end = t, t + 1
        while first and chosen[first - 1]:
            first -= 1
        while end < len(chosen) and chosen[end]:
            end += 1
        near = chosen[max(0, first - rest) : first].any() or chosen[end : end + rest].any()
        return end - first <= self.axis.per_hour and not near


@dataclass(frozen=True, kw_only=True, eq=False)
class AggregatorOffer(DemandOffer):
    """Its customers buy `baseline_mw`; where `mw` differs, the aggregator trades the difference.

    In the truthful offer `mw` is the baseline plus recovery left from yesterday, and the reserve
    is all of the flexible pool that no contract has taken.
    """

    kind: ClassVar[str] = "aggregator"
    choices: ClassVar[frozenset[str]] = frozenset(
        {"mw", "bid_mw", "bid_price", "reserve", "time_of_use", "called_mw"}
    )

    baseline_mw: Array
    """What its customers would consume if left alone."""
    reserve: DemandReserve | None = None
    """What it offers the operator of its pool."""
    time_of_use: Array | None = None
    """The tariff of each class of customers, as (classes, 2): peak, then off-peak."""
    called_mw: Array | None = None
    """The cut asked of each class, as (classes, periods of the day). What `mw` sells beyond this
    and the tariff is asked of all classes alike."""
    contracted_cut_mw: Array | float = 0.0
    """The cut that wind producers may call under contract."""
    contracted_rise_mw: Array | float = 0.0
    """The extra load that they may call."""
    metering: Metering | None = None
    """The rule and readings of its customers' baseline, if that is measured."""
    goodwill: Array | None = None
    """By class, the logarithm of today's mean participation over the case's, if customers tire."""

    def under_contract(self, cut_mw: Array, rise_mw: Array) -> Self:
        """The truthful offer once a contract has taken these volumes from the pool."""
        assert self.reserve is not None
        cut_mw, rise_mw = self.axis.padded(cut_mw), self.axis.padded(rise_mw)
        return self.changed(
            reserve=self.reserve.changed(
                up_mw=np.maximum(self.reserve.up_mw - cut_mw, 0),
                down_mw=np.maximum(self.reserve.down_mw - rise_mw, 0),
            ),
            contracted_cut_mw=self.contracted_cut_mw + cut_mw,
            contracted_rise_mw=self.contracted_rise_mw + rise_mw,
        )

    @property
    def consumer(self) -> str:
        return customers_of(self.name)

    @property
    def customers_mw(self) -> Array:
        return self.baseline_mw

    def quotes(self, rules: Rules) -> list[Quote]:
        rows = super().quotes(rules)
        if offer := self.reserve:
            rows.append(Quote("up", offer.up_mw, offer.capacity_price))
            rows.append(Quote("deployment", offer.up_mw, np.full(len(self.mw), offer.energy_price)))
        return rows

    @property
    def sheddable_mw(self) -> Array:
        return np.maximum(super().sheddable_mw - (self.reserve.up_mw if self.reserve else 0), 0)

    def supply_mw(self, truth: Self, rules: Rules) -> Array:
        return self._cuts_offered_mw(truth) + self.contracted_cut_mw

    def priced_supply(self, truth: Self, prices: Array) -> list[Block]:
        """A cut that is bid day-ahead also costs its recovery, at the day's mean price."""
        blocks: list[Block] = []
        if (pool := truth.reserve) and self.reserve:
            blocks.append((self.reserve.up_mw, self.reserve.energy_price, pool.energy_price))
        if pool and self.bid_mw is not None and self.bid_price is not None:
            cost = pool.energy_price + pool.recovery_rate * float(prices.mean())
            blocks.append((self.bid_mw, self.bid_price, cost))
        return blocks

    def _cuts_offered_mw(self, truth: Self) -> Array:
        """Sold outright, bid, and held as reserve."""
        cut_mw = np.maximum(truth.mw - self.mw, 0) + (self.reserve.up_mw if self.reserve else 0)
        return np.asarray(cut_mw if self.bid_mw is None else cut_mw + self.bid_mw.sum(axis=0))

    def mitigable(self) -> dict[str, Array]:
        if (offer := self.reserve) is None:
            return {}
        return {"up": offer.capacity_price, "deployment": np.array(offer.energy_price, float)}

    def mitigated(self, term: str, value: Array) -> Self:
        assert self.reserve is not None
        change = {"capacity_price": value} if term == "up" else {"energy_price": float(value)}
        return self.changed(reserve=self.reserve.changed(**change))

    def for_auction(self) -> tuple[Self, str | None]:
        if self.reserve is None:
            return self, None
        return self.changed(reserve=None), "demand reserve is ignored"

    def for_one_forecast(self) -> tuple[Self, str | None]:
        if self.reserve is None:
            return self, None
        return self, (
            "demand reserve counts towards a requirement in every period; its recovery, minimum"
            " cut and interruption limit bind only in real time"
        )

    def reserve_prices(self) -> Mapping[str, Array]:
        return {"up": self.reserve.capacity_price} if self.reserve else {}

    def costs(self, award: Award, delivery: Delivery) -> dict[str, float]:
        if self.reserve is None:
            return {}
        return {"discomfort": self.reserve.energy_price * self.axis.energy_mwh(delivery.cut_mw)}

    def balancing_cost(self, award: Award, delivery: Delivery, prices: Array) -> float | None:
        """Recovery that is left for tomorrow counts at today's mean price."""
        if self.reserve is None:
            return None
        owed = float(prices.mean() * delivery.owed_mwh[-1])
        return self.costs(award, delivery)["discomfort"] + owed

    def at_true_prices(self, truth: Self) -> Self:
        return truth

    def state_after(self, award: Award, delivery: Delivery) -> dict[str, Any]:
        return {"owed_mwh": float(delivery.owed_mwh.flat[-1])}

    def carried_value(self, before: State, after: State, price: float) -> float:
        return price * float(before.get("owed_mwh", 0.0) - after.get("owed_mwh", 0.0))

    def faults(self, truth: Self, rules: Rules) -> Iterator[str]:
        shape, pool = truth.mw.shape, truth.reserve
        up_mw, down_mw = (pool.up_mw, pool.down_mw) if pool else (np.zeros(shape),) * 2
        found = [
            *super().faults(truth, rules),
            *truth.range_faults("mw", self.mw, shape, truth.mw - up_mw, truth.mw + down_mw),
            *self._reserve_faults(pool, rules),
        ]
        yield from found
        if found:
            return
        cut_mw = self._cuts_offered_mw(truth)
        yield from truth.range_faults(
            "all cuts sold, bid and held as reserve", cut_mw, shape, 0, up_mw
        )
        if self.reserve:
            more_mw = np.maximum(self.mw - truth.mw, 0) + self.reserve.down_mw
            yield from truth.range_faults(
                "extra load plus room for recovery", more_mw, shape, 0, down_mw
            )

    def _reserve_faults(self, pool: DemandReserve | None, rules: Rules) -> Iterator[str]:
        offer = self.reserve
        if offer is None:
            return
        if pool is None:
            yield "it has no flexible load to offer as reserve"
            return
        shape = pool.up_mw.shape
        yield from self.range_faults("reserve.up_mw", offer.up_mw, shape, 0, pool.up_mw)
        yield from self.range_faults("reserve.down_mw", offer.down_mw, shape, 0, pool.down_mw)
        high = np.maximum(pool.capacity_price, rules.cap)
        yield from self.range_faults("reserve.capacity_price", offer.capacity_price, shape, 0, high)
        most = max(pool.energy_price, rules.cap)
        yield from self.range_faults("reserve.energy_price", offer.energy_price, (), 0, most)
        for fact in ("axis", "recovery_rate", "recovery_h", "min_mw", "max_interruptions"):
            if getattr(offer, fact) != getattr(pool, fact):
                yield f"reserve.{fact} is a fact about the asset and cannot be changed"
