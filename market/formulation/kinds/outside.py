"""The outside world: the other side of every trade when prices are replayed."""

import numpy as np

from market.core.arrays import Array
from market.core.awards import Award
from market.formulation.frame import Frame, Symbols
from market.formulation.resource import RESOURCES, Numbers, Resource, Values, Variable
from market.offers.outside import PREFERENCE, OutsideOffer


@RESOURCES.register("outside")
class OutsideResource(Resource[OutsideOffer]):
    """It holds reserve below zero, so a requirement of nothing makes the case's assets sell it."""

    def variables(self) -> dict[str, Variable]:
        each = (self.periods,)
        made = {f"{product}_bought": Variable(each) for product in self.offer.reserve_bids}
        return made | {"sold": Variable(each, lower=-np.inf)}

    def parameters(self) -> Numbers:
        bids = {f"{product}_price": price for product, price in self.offer.reserve_bids.items()}
        return {"price": self.offer.price, **bids}

    def build(self, b: Symbols, f: Frame) -> None:
        f.inject(b, b.sold.__getitem__, lambda _, t: b.sold[t])
        f.running_cost("outside_energy", (b.price[t] * b.sold[t] for t in f.T))
        f.steer(PREFERENCE * f.over_time(b.sold.values()))
        for product in self.offer.reserve_bids:
            bought, price = getattr(b, f"{product}_bought"), getattr(b, f"{product}_price")
            f.hold(b, product, [-bought[t] for t in f.T])
            f.running_cost("outside_reserve", (-1 * price[t] * bought[t] for t in f.T))

    def award(self, values: Values, scheduled_mw: Array) -> Award:
        return Award(scheduled_mw)
