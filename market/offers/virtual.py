"""The offer of a virtual trader, who delivers nothing."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from market.core.arrays import Array
from market.core.rules import Rules
from market.core.scenarios import Scenarios
from market.offers.base import Curve, Offer, Quote


@dataclass(frozen=True, kw_only=True, eq=False)
class VirtualOffer(Offer):
    """A day-ahead sale or purchase, which is closed at the real-time price."""

    kind: ClassVar[str] = "virtual"
    choices: ClassVar[frozenset[str]] = frozenset({"position_mw", "limit_price"})

    limit_mw: float
    """The most that its credit lets it sell or buy in a period."""
    position_mw: Array
    """What it offers to sell, or to buy where this is negative."""
    limit_price: Array
    """The lowest price at which it sells, or the highest at which it buys."""
    earned: float = 0.0
    """Its profit since day 0. A loss has been taken from its credit."""

    @property
    def sale_mw(self) -> Array:
        return np.maximum(self.position_mw, 0.0)

    @property
    def purchase_mw(self) -> Array:
        return np.maximum(-self.position_mw, 0.0)

    def quotes(self, rules: Rules) -> list[Quote]:
        """They are not `energy`, so that no measure of supply counts on them."""
        sides = {"virtual_sale": self.sale_mw, "virtual_purchase": self.purchase_mw}
        return [Quote(product, mw, self.limit_price) for product, mw in sides.items()]

    def curve(self, scenarios: Scenarios, rules: Rules) -> Curve:
        cost = -self.axis.money(self.limit_price, self.purchase_mw)
        step_mw = self.sale_mw + self.purchase_mw
        return Curve(-self.purchase_mw, step_mw[None], self.limit_price[None], cost)

    def faults(self, truth: Self, rules: Rules) -> Iterator[str]:
        yield from super().faults(truth, rules)
        shape, most_mw = (truth.axis.periods,), truth.limit_mw
        yield from truth.range_faults("position_mw", self.position_mw, shape, -most_mw, most_mw)
        yield from truth.range_faults(
            "limit_price", self.limit_price, shape, rules.floor, rules.cap
        )
