"""Demand-response aggregators."""

from collections.abc import Iterator
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from market.offers import AggregatorOffer, DemandReserve
from market.parameters import Parameters
from scenarios.assets.base import SECTIONS, Limited, Today
from scenarios.assets.load import Consumer
from scenarios.series import Series


class Flexibility(Parameters):
    """An aggregator's pool of flexible load, and its true costs."""

    recovery: Literal["flexible", "strict"] = "flexible"
    """Cut energy returns at any time of the day, or in the hours straight after the cut."""
    up_share: float = Field(ge=0, le=1)
    """The share of the load that can be cut."""
    down_share: float = Field(ge=0)
    """The share by which the load can rise."""
    ramp_mw_per_min: float | None = Field(None, ge=0)
    """How fast load is dropped or picked up. With `market.spinning_minutes` it caps the pool."""
    capacity_price: float = Field(0.0, ge=0)
    """The cost of standing by, per MW and hour."""
    energy_price: float = Field(0.0, ge=0)
    """What a MWh cut costs the customers, energy forgone included."""
    recovery_rate: float = Field(1.0, ge=0)
    """The energy that returns for each MWh cut."""
    recovery_h: int | None = Field(None, ge=1, le=168)
    """Under strict recovery, the hours in which it returns and no new cut is possible."""
    min_mw: float = Field(0.0, ge=0)
    """The smallest cut (MW)."""
    max_interruptions: int | None = Field(None, ge=0)
    """The most hours with a cut in a day."""


@SECTIONS.register("aggregators")
class Aggregator(Consumer):
    """Demand-response aggregators."""

    role: ClassVar[str] = "aggregator"

    mw: Series
    """Its customers' baseline (MW)."""
    reserve: Flexibility | None = None
    """Its flexible pool."""

    def series(self) -> dict[str, Limited]:
        return {"mw": Limited(self.mw)}

    def faults(self, day_h: int) -> Iterator[tuple[str, str]]:
        if self.reserve and self.reserve.recovery == "strict" and self.reserve.recovery_h is None:
            yield "reserve.recovery_h", "is needed with strict recovery"

    def notes(self) -> Iterator[str]:
        if self.reserve and self.reserve.recovery == "flexible" and self.reserve.recovery_h:
            yield "reserve.recovery_h is ignored under flexible recovery"

    def offer(self, today: Today) -> AggregatorOffer:
        baseline_mw, in_day = today.series["mw"], np.arange(today.hours) < today.day_h
        return AggregatorOffer(
            **self.consumer_fields(today),
            mw=baseline_mw + in_day * today.state.get("owed_mwh", 0.0) / today.day_h,
            baseline_mw=baseline_mw,
            reserve=None if self.reserve is None else _pool(self.reserve, today),
        )


def _pool(pool: Flexibility, today: Today) -> DemandReserve:
    rate = pool.ramp_mw_per_min
    most_mw = np.inf if rate is None else rate * today.rules.spinning_minutes
    return DemandReserve(
        up_mw=np.minimum(pool.up_share * today.series["mw"], most_mw),
        down_mw=np.minimum(pool.down_share * today.series["mw"], most_mw),
        capacity_price=np.full(today.hours, pool.capacity_price),
        energy_price=pool.energy_price,
        recovery_rate=pool.recovery_rate,
        recovery_h=pool.recovery_h if pool.recovery == "strict" else None,
        min_mw=pool.min_mw,
        max_interruptions=pool.max_interruptions,
    )
