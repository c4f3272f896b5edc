"""Demand-response aggregators."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from market.core.arrays import Array
from market.core.parameters import Parameters
from market.offers import AggregatorOffer, DemandReserve
from scenarios.assets.base import SECTIONS, WHOLE_AS_INT, Today
from scenarios.assets.load import ConsumingAsset
from scenarios.demand_response.customers import Customers, reliable_customers
from scenarios.series.forms import Limited, Series, is_zero


class Flexibility(Parameters):
    """An aggregator's pool of flexible load, and its true costs."""

    recovery: Literal["flexible", "strict"] = "flexible"
    """Cut energy returns at any time of the day, or straight after the cut. Under `strict`
    a cut lasts an hour at most."""
    up_share: float = Field(ge=0, le=1)
    """The share of the load that can be cut."""
    down_share: float = Field(ge=0)
    """The share by which the load can rise."""
    ramp_mw_per_min: float | None = Field(None, ge=0)
    """How fast load is dropped or picked up. With `market.spinning_minutes` it caps the pool."""
    capacity_price: float = Field(0.0, ge=0)
    """The cost of standing by, per MW and hour."""
    energy_price: float | None = Field(None, ge=0)
    """What a MWh cut at short notice costs the customers, energy forgone included. Defaults to
    the mean of their reward curves, or to 0 without `customers`."""
    recovery_rate: float = Field(1.0, ge=0)
    """The energy that returns for each MWh cut."""
    recovery_h: Annotated[float, Field(gt=0, le=168), WHOLE_AS_INT] | None = None
    """Under strict recovery, the hours in which it returns and no new cut is possible."""
    min_mw: float = Field(0.0, ge=0)
    """The smallest cut (MW)."""
    max_interruptions: int | None = Field(None, ge=0)
    """The most hours of cuts in a day. Four cuts of 15 minutes count as one."""


@SECTIONS.register("aggregators")
class DemandAggregator(ConsumingAsset):
    """Demand-response aggregators."""

    role: ClassVar[str] = "aggregator"

    mw: Series
    """Its customers' baseline (MW)."""
    reserve: Flexibility | None = None
    """Its flexible pool."""
    customers: Customers | None = None
    """Who is behind the pool; `{}` takes every default. If left out, they always take part,
    recover at exactly the pool's rate, and any cut costs them `reserve.energy_price`."""

    def served(self) -> Customers:
        """Its customers, whether or not the case describes them."""
        return self.customers or reliable_customers(self._cut_price())

    def _cut_price(self) -> float:
        if self.reserve and self.reserve.energy_price is not None:
            return self.reserve.energy_price
        customers = self.customers
        return float(customers.shares() @ customers.rewards().mean(axis=1)) if customers else 0.0

    @property
    def is_empty(self) -> bool:
        return is_zero(self.mw)

    def series(self) -> dict[str, Limited]:
        return {"mw": Limited(self.mw)}

    def faults(self, day_h: int) -> Iterator[tuple[str, str]]:
        if self.reserve and self.reserve.recovery == "strict" and self.reserve.recovery_h is None:
            yield "reserve.recovery_h", "is needed with strict recovery"

    def notes(self) -> Iterator[str]:
        if self.reserve and self.customers and self.customers.fatigue:
            yield (
                "how its customers tire and answer to rewards is assumed, not measured, so read"
                " what follows from customers.fatigue as a what-if"
            )

    def costs_of_energy(self, series: Mapping[str, Array]) -> Mapping[str, ArrayLike]:
        if self.reserve is None:
            return {}
        rewards = {"customers.classes.last_reward": self.served().rewards()}
        price = self.reserve.energy_price
        given: dict[str, ArrayLike] = {} if price is None else {"reserve.energy_price": price}
        return given | rewards if self.customers else given

    def costs_of_reserve(self) -> Mapping[str, float | None]:
        return {"reserve.capacity_price": self.reserve.capacity_price} if self.reserve else {}

    def durations_h(self) -> Mapping[str, float | None]:
        strict = self.reserve if self.reserve and self.reserve.recovery == "strict" else None
        return {"reserve.recovery_h": strict.recovery_h if strict else None}

    def offer(self, today: Today) -> AggregatorOffer:
        baseline_mw, axis = today.series["mw"], today.axis
        # A negative debt is consumption that was brought forward to yesterday.
        owed_mw = np.full(axis.day_periods, today.state.get("owed_mwh", 0.0) / axis.day_h)
        mw = np.maximum(baseline_mw + axis.padded(owed_mw), 0)
        return AggregatorOffer(
            **self.consumer_fields(today),
            mw=mw,
            baseline_mw=baseline_mw,
            reserve=None if self.reserve is None else self._pool(self.reserve, today, mw),
            **self._customers_today(today),
        )

    def _customers_today(self, today: Today) -> dict[str, Any]:
        if self.reserve is None or (customers := self.customers) is None:
            return {}
        count, state = len(customers.classes), today.state
        goodwill = np.array(state.get("goodwill", [0.0] * count)) if customers.fatigue else None
        metering = customers.baseline.metering(
            state.get("meters", {}), count, today.axis, self._cut_price()
        )
        return {"goodwill": goodwill, "metering": metering}

    def _pool(self, pool: Flexibility, today: Today, mw: Array) -> DemandReserve:
        ramp, baseline_mw = pool.ramp_mw_per_min, today.series["mw"]
        most_mw = np.inf if ramp is None else ramp * today.rules.spinning_minutes
        rate = self.customers.recovery_rate if self.customers else None
        return DemandReserve(
            axis=today.axis,
            up_mw=np.minimum(pool.up_share * baseline_mw, np.minimum(mw, most_mw)),
            down_mw=np.minimum(pool.down_share * baseline_mw, most_mw),
            capacity_price=np.full(today.axis.periods, pool.capacity_price),
            energy_price=self._cut_price(),
            recovery_rate=pool.recovery_rate if rate is None else rate,
            recovery_h=pool.recovery_h if pool.recovery == "strict" else None,
            min_mw=pool.min_mw,
            max_interruptions=pool.max_interruptions,
        )
