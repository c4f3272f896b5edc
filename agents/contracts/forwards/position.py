"""A forward as it stands on one day."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.day import MarketDay


class Agreement(NamedTuple):
    """A price for a term, with the prices at which each side expected to gain nothing."""

    price: float
    expected_price: float
    floor: float | None = None
    ceiling: float | None = None
    age_days: int = 0


class ForwardRow(NamedTuple):
    """A row of the table `forwards`. Prices are means by volume."""

    forward: str
    seller: str
    buyer: str
    bus: str
    pricing: str
    volume_mwh: float
    price: float
    day_ahead: float
    payment: float
    floor: float | None = None
    ceiling: float | None = None
    expected_price: float | None = None
    age_days: int | None = None


@dataclass(frozen=True)
class ForwardPosition:
    """`mw` covers the look-ahead too. With a `farm`, it is only that `share` of its forecast."""

    name: str
    seller: str
    buyer: str
    bus: str
    pricing: Literal["fixed", "bargained", "fair"]
    mw: Array
    price: Array | float | None
    """None while no price has been seen, and then it is the day's own."""
    farm: str | None = None
    share: float = 1.0
    agreement: Agreement | None = None

    def side(self, owner: str) -> int:
        """1 for the seller, -1 for the buyer, and 0 for anyone else."""
        return (owner == self.seller) - (owner == self.buyer)

    def settled(self, market_day: MarketDay) -> ForwardRow:
        axis = market_day.axis
        mw = axis.in_day(self.mw)
        if self.farm is not None:
            mw = self.share * market_day.operation.deliveries[self.farm].mw
        spot = market_day.clearing.prices[market_day.network.index[self.bus]]
        price = spot if self.price is None else np.broadcast_to(self.price, spot.shape)
        weights = mw if mw.sum() > NEGLIGIBLE_MW else None
        means = (float(np.average(each, weights=weights)) for each in (price, spot))
        parties = (self.name, self.seller, self.buyer, self.bus, self.pricing)
        row = ForwardRow(
            *parties, axis.energy_mwh(mw), next(means), next(means), axis.money(price - spot, mw)
        )
        if (agreed := self.agreement) is None:
            return row
        return row._replace(
            floor=agreed.floor,
            ceiling=agreed.ceiling,
            expected_price=agreed.expected_price,
            age_days=agreed.age_days,
        )
