"""The offer of an HVDC link, or of any connection whose flow is set and not left to the grid."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from market.core.arrays import Array
from market.core.awards import Award, Delivery
from market.core.rules import Rules
from market.core.scenarios import Scenarios
from market.offers.base import Curve, Offer, Quote


@dataclass(frozen=True, kw_only=True, eq=False)
class LinkOffer(Offer):
    """Its MW is the flow that leaves `bus`."""

    kind: ClassVar[str] = "link"

    end: str
    """The bus that a positive flow reaches."""
    limit_mw: float
    """The most that can leave `bus`."""
    reverse_limit_mw: float = 0.0
    """The most flow the other way."""
    efficiency: float = 1.0
    """The share of the flow that arrives."""
    price: float = 0.0
    """For each MWh sent, either way."""

    hours = property(lambda self: self.axis.periods)  # a released name

    @property
    def terminals(self) -> tuple[tuple[str, float], ...]:
        return ((self.bus, -1.0), (self.end, self.efficiency))

    def quotes(self, rules: Rules) -> list[Quote]:
        limits = {"flow": self.limit_mw, "reverse_flow": self.reverse_limit_mw}
        each = np.ones(self.axis.periods)
        return [Quote(product, mw * each, self.price * each) for product, mw in limits.items()]

    def for_auction(self) -> tuple[Self, str | None]:
        return (
            self,
            "it is one market, so links are not scheduled and carry power in real time only",
        )

    def curve(self, scenarios: Scenarios, rules: Rules) -> Curve:
        nothing = np.zeros((0, self.axis.periods))
        return Curve(np.zeros(self.axis.periods), nothing, nothing)

    def completed(self, award: Award) -> Award:
        return replace(award, flow_mw=award.mw)

    def cleared_demand_mw(self, award: Award) -> Array:
        return -award.mw

    def costs(self, award: Award, delivery: Delivery) -> dict[str, float]:
        sent_mwh = self.axis.energy_mwh(np.abs(delivery.mw))
        return {"transport": self.price * sent_mwh} if self.price else {}
