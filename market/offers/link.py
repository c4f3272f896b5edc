"""The offer of an HVDC link, or of any connection whose flow is set and not left to the grid."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from market.arrays import Array
from market.day import Award, Delivery, Scenarios
from market.offers.base import Curve, Offer, Quote
from market.rules import Rules


@dataclass(frozen=True, kw_only=True, eq=False)
class LinkOffer(Offer):
    """Its MW is the flow that leaves `bus`, of which the share `efficiency` reaches `end`."""

    kind: ClassVar[str] = "link"

    hours: int
    end: str
    limit_mw: float
    reverse_limit_mw: float = 0.0
    efficiency: float = 1.0
    price: float = 0.0

    @property
    def terminals(self) -> tuple[tuple[str, float], ...]:
        return ((self.bus, -1.0), (self.end, self.efficiency))

    def quotes(self, rules: Rules) -> list[Quote]:
        limits = {"flow": self.limit_mw, "reverse_flow": self.reverse_limit_mw}
        each = np.ones(self.hours)
        return [Quote(product, mw * each, self.price * each) for product, mw in limits.items()]

    def for_auction(self) -> tuple[Self, str | None]:
        return (
            self,
            "it is one market, so links are not scheduled and carry power in real time only",
        )

    def curve(self, scenarios: Scenarios, rules: Rules) -> Curve:
        nothing = np.zeros((0, self.hours))
        return Curve(np.zeros(self.hours), nothing, nothing)

    def auction_award(self, curve: Curve, accepted_mw: Array, rules: Rules) -> Award:
        return Award(curve.least_mw, plan={"flow_mw": curve.least_mw})

    def costs(self, award: Award, delivery: Delivery) -> dict[str, float]:
        return {"transport": self.price * float(np.abs(delivery.mw).sum())} if self.price else {}
