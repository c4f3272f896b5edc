"""An industrial load's offer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, Self

import numpy as np

from market.arrays import HOURS_A_DAY, Array
from market.day import PRODUCTS, Award, Scenarios
from market.offers.base import Curve, Quote, range_faults, read_only
from market.offers.demand import DemandOffer
from market.processes import Chain, Process, plan_at_prices, plan_faults, split_by_chain
from market.rules import Rules

__all__ = ["IndustryOffer", "Process"]


@dataclass(frozen=True, kw_only=True, eq=False)
class IndustryOffer(DemandOffer):
    """A base load of `mw`, and chains of processes that must finish within the day.

    With a `plan` (lines in use, by process and hour of the day) it runs that. Without, the
    operator plans the processes, and may re-plan them as reserve if there is a `reserve_price`.
    """

    kind: ClassVar[str] = "industry"
    choices: ClassVar[frozenset[str]] = frozenset({"plan", "reserve_price"})

    chains: tuple[Chain, ...] = ()
    plan: Array | None = None
    reserve_price: float | None = None
    day_h: int = HOURS_A_DAY

    @property
    def processes(self) -> list[Process]:
        return [process for chain in self.chains for process in chain]

    @property
    def block_mw(self) -> Array:
        return np.array([process.block_mw for process in self.processes], dtype=float)

    def plan_at(self, prices: Array) -> Array:
        """The plan that costs least at these hourly prices."""
        return _plan_at(self.chains, prices[: self.day_h])

    def load_mw(self, plan: Array) -> Array:
        """Base load and processes together, over the day and its look-ahead."""
        return self.mw + np.pad(self.block_mw @ plan, (0, len(self.mw) - self.day_h))

    def quotes(self, rules: Rules) -> list[Quote]:
        if self.plan is not None:
            price = np.full(len(self.mw), self.value_of_lost_load)
            return [Quote("demand", self.load_mw(self.plan), price)]
        most_mw = np.full(len(self.mw), sum(p.block_mw * p.max_per_hour for p in self.processes))
        reserve = [Quote(key, most_mw, price) for key, price in self.reserve_prices().items()]
        return super().quotes(rules) + reserve

    def for_auction(self) -> tuple[Self, str | None]:
        if self.plan is not None or not self.chains:
            return self, None
        note = "processes left to the operator run as early as they can and give no reserve"
        return self.changed(plan=_earliest_plan(self.chains, self.day_h)), note

    def for_one_forecast(self) -> tuple[Self, str | None]:
        if self.reserve_price is None or self.plan is not None:
            return self, None
        return self.changed(reserve_price=None), "processes are planned but give no reserve"

    def curve(self, scenarios: Scenarios, rules: Rules) -> Curve:
        curve = super().curve(scenarios, rules)
        return curve if self.plan is None else curve._replace(least_mw=-self.load_mw(self.plan))

    def auction_award(self, curve: Curve, accepted_mw: Array, rules: Rules) -> Award:
        lines = np.zeros((0, self.day_h)) if self.plan is None else self.plan
        return Award(curve.least_mw, plan={"lines": lines})

    def reserve_prices(self) -> Mapping[str, Array]:
        if self.reserve_price is None or self.plan is not None:
            return {}
        return dict.fromkeys(PRODUCTS, np.full(len(self.mw), self.reserve_price))

    def faults(self, truth: Self, rules: Rules) -> Iterator[str]:
        yield from super().faults(truth, rules)
        if self.reserve_price is not None:
            if truth.reserve_price is None:
                yield "the asset has no reserve_price, so it cannot provide reserve"
            most = max(rules.cap, truth.reserve_price or 0)
            yield from range_faults("reserve_price", self.reserve_price, (), 0, most)
        if self.plan is None:
            return
        shape = (len(truth.processes), truth.day_h)
        if bad := list(range_faults("plan", self.plan, shape, 0, np.inf)):
            yield from bad
            return
        for chain, rows in zip(truth.chains, split_by_chain(truth.chains, self.plan), strict=True):
            yield from plan_faults(chain, rows)


def _plan_at(chains: tuple[Chain, ...], prices: Array) -> Array:
    plans = [plan_at_prices(chain, prices) for chain in chains]
    return np.vstack([np.zeros((0, len(prices)))] + [p for p in plans if p is not None])


@lru_cache(maxsize=256)
def _earliest_plan(chains: tuple[Chain, ...], day_h: int) -> Array:
    return read_only(_plan_at(chains, np.arange(day_h, dtype=float)))
