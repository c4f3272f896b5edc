"""The outside world: the other side of every trade when prices are replayed."""

from typing import Any

import numpy as np

from market.core.arrays import Array
from market.core.awards import Award
from market.formulation.resource import RESOURCES, Frame, Resource, Values, Variable
from market.offers.outside import PREFERENCE, OutsideOffer


@RESOURCES.register("outside")
class Outside(Resource[OutsideOffer]):
    """It holds reserve below zero, so a requirement of nothing makes the case's assets sell it."""

    def variables(self) -> dict[str, Variable]:
        hourly = (self.hours,)
        made = {f"{product}_bought": Variable(hourly) for product in self.offer.reserve_bids}
        return made | {"sold": Variable(hourly, lower=-np.inf)}

    def numbers(self) -> dict[str, Array | float]:
        bids = {f"{product}_price": price for product, price in self.offer.reserve_bids.items()}
        return {"price": self.offer.price, **bids}

    def build(self, b: Any, f: Frame) -> None:
        f.inject(b, b.sold.__getitem__, lambda _, t: b.sold[t])
        f.cost("outside_energy", (b.price[t] * b.sold[t] for t in f.T))
        f.steer(PREFERENCE * b.sold[t] for t in f.T)
        for product in self.offer.reserve_bids:
            bought, price = b.component(f"{product}_bought"), b.component(f"{product}_price")
            f.hold(b, product, lambda t, mw=bought: -mw[t])
            f.cost("outside_reserve", (-1 * price[t] * bought[t] for t in f.T))

    def awards(self, values: Values, scheduled_mw: Array) -> dict[str, Award]:
        return {self.name: Award(scheduled_mw)}
