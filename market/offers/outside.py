"""The world outside a case, which buys and sells any amount at given prices."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from market.core.arrays import Array
from market.core.rules import Rules
from market.core.scenarios import Scenarios
from market.offers.base import Curve, Offer, Quote

OUTSIDE = "outside world"
DEPTH_MW = 1e7
"""More than any case can trade."""
PREFERENCE = 1e-3
"""Added to its price, so that an asset whose cost equals the price runs."""


@dataclass(frozen=True, kw_only=True, eq=False)
class OutsideOffer(Offer):
    """The other side of every trade when prices are replayed."""

    kind: ClassVar[str] = "outside"

    price: Array
    """Day-ahead."""
    real_time_price: Array
    """In real time."""
    reserve_bids: Mapping[str, Array] = field(default_factory=dict)
    """What it pays for each reserve product."""

    def quotes(self, rules: Rules) -> list[Quote]:
        return []

    def curve(self, scenarios: Scenarios, rules: Rules) -> Curve:
        depth_mw = np.full(len(self.price), DEPTH_MW)
        cost = -self.axis.money(self.price, depth_mw)
        return Curve(-depth_mw, 2 * depth_mw[None], self.price[None], cost)
