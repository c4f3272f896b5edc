"""The world outside a case, which buys and sells any amount at given prices."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from market.arrays import Array
from market.day import Scenarios
from market.offers.base import Curve, Offer, Quote
from market.rules import Rules

OUTSIDE = "outside world"
DEPTH_MW = 1e7
"""More than any case can trade."""
PREFERENCE = 1e-3
"""Added to its price, so that an asset whose cost equals the price runs."""


@dataclass(frozen=True, kw_only=True, eq=False)
class OutsideOffer(Offer):
    """`reserve_bids` is what it pays for each reserve product."""

    kind: ClassVar[str] = "outside"

    price: Array
    real_time_price: Array
    reserve_bids: Mapping[str, Array] = field(default_factory=dict)

    def quotes(self, rules: Rules) -> list[Quote]:
        return []

    def curve(self, scenarios: Scenarios, rules: Rules) -> Curve:
        depth_mw = np.full(len(self.price), DEPTH_MW)
        return Curve(-depth_mw, 2 * depth_mw[None], self.price[None], -float(self.price @ depth_mw))
