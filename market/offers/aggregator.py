"""A demand-response aggregator's offer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from market.arrays import Array
from market.day import Award, Delivery
from market.offers.base import Frozen, Quote, range_faults
from market.offers.demand import DemandOffer, customers_of
from market.rules import Rules


@dataclass(frozen=True, kw_only=True, eq=False)
class DemandReserve(Frozen):
    """Cuts of up to `up_mw` that the operator may call, and room of `down_mw` to recover them.

    With `recovery_h` the energy returns in that many hours straight after each cut; without,
    at any time of the day.
    """

    up_mw: Array
    down_mw: Array
    capacity_price: Array
    energy_price: float
    recovery_rate: float
    recovery_h: int | None = None
    min_mw: float = 0.0
    max_interruptions: int | None = None

    @property
    def restricted(self) -> bool:
        """Whether a cut in one hour can rule out a cut in another."""
        return self.recovery_h is not None or self.max_interruptions is not None

    def possible_hours(self, worth: Array) -> Array:
        """1 in the hours of positive worth, best first, that the pool can be cut in together."""
        if not self.restricted:
            return np.asarray(worth > 0, dtype=float)
        chosen, rest_h = np.zeros(len(worth)), self.recovery_h or 0
        most = len(worth) if self.max_interruptions is None else self.max_interruptions
        for t in np.argsort(-worth, kind="stable")[: (worth > 0).sum()]:
            if chosen.sum() < most and not chosen[max(0, t - rest_h) : t + rest_h + 1].any():
                chosen[t] = 1
        return chosen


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
    reserve: DemandReserve | None = None
    time_of_use: Array | None = None
    """The tariff of each class of customers, as (classes, 2): peak, then off-peak."""
    called_mw: Array | None = None
    """The cut asked of each class, as (classes, hours of the day). What `mw` sells beyond this
    and the tariff is asked of all classes alike."""
    contracted_cut_mw: Array | float = 0.0
    """The cut that wind producers may call under contract."""
    contracted_rise_mw: Array | float = 0.0
    """The extra load that they may call."""

    def under_contract(self, cut_mw: Array, rise_mw: Array) -> Self:
        """The truthful offer once a contract has taken these volumes from the pool."""
        assert self.reserve is not None
        cut_mw, rise_mw = (np.pad(mw, (0, len(self.mw) - len(mw))) for mw in (cut_mw, rise_mw))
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

    def for_auction(self) -> tuple[Self, str | None]:
        if self.reserve is None:
            return self, None
        return self.changed(reserve=None), "demand reserve is ignored"

    def for_one_forecast(self) -> tuple[Self, str | None]:
        if self.reserve is None:
            return self, None
        return self, (
            "demand reserve counts towards a requirement in every hour; its recovery, minimum"
            " cut and interruption limit bind only in real time"
        )

    def reserve_prices(self) -> Mapping[str, Array]:
        return {"up": self.reserve.capacity_price} if self.reserve else {}

    def costs(self, award: Award, delivery: Delivery) -> dict[str, float]:
        if self.reserve is None:
            return {}
        return {"discomfort": self.reserve.energy_price * delivery.total("cut")}

    def state_after(self, award: Award, delivery: Delivery) -> dict[str, Any]:
        owed = delivery.detail.get("owed")
        return {"owed_mwh": 0.0 if owed is None else float(owed[-1])}

    def faults(self, truth: Self, rules: Rules) -> Iterator[str]:
        hours, pool = truth.mw.shape, truth.reserve
        up_mw, down_mw = (pool.up_mw, pool.down_mw) if pool else (np.zeros(hours),) * 2
        found = [
            *super().faults(truth, rules),
            *range_faults("mw", self.mw, hours, truth.mw - up_mw, truth.mw + down_mw),
            *self._reserve_faults(pool, rules),
        ]
        yield from found
        if found:
            return
        cut_mw = np.maximum(truth.mw - self.mw, 0) + (self.reserve.up_mw if self.reserve else 0)
        cut_mw = cut_mw + (0 if self.bid_mw is None else self.bid_mw.sum(axis=0))
        yield from range_faults("all cuts sold, bid and held as reserve", cut_mw, hours, 0, up_mw)
        if self.reserve:
            more_mw = np.maximum(self.mw - truth.mw, 0) + self.reserve.down_mw
            yield from range_faults("extra load plus room for recovery", more_mw, hours, 0, down_mw)

    def _reserve_faults(self, pool: DemandReserve | None, rules: Rules) -> Iterator[str]:
        offer = self.reserve
        if offer is None:
            return
        if pool is None:
            yield "it has no flexible load to offer as reserve"
            return
        hours = pool.up_mw.shape
        yield from range_faults("reserve.up_mw", offer.up_mw, hours, 0, pool.up_mw)
        yield from range_faults("reserve.down_mw", offer.down_mw, hours, 0, pool.down_mw)
        high = np.maximum(pool.capacity_price, rules.cap)
        yield from range_faults("reserve.capacity_price", offer.capacity_price, hours, 0, high)
        most = max(pool.energy_price, rules.cap)
        yield from range_faults("reserve.energy_price", offer.energy_price, (), 0, most)
        for fact in ("recovery_rate", "recovery_h", "min_mw", "max_interruptions"):
            if getattr(offer, fact) != getattr(pool, fact):
                yield f"reserve.{fact} is a fact about the asset and cannot be changed"
