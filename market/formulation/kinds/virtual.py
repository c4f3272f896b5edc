"""Virtual positions. The clearing takes them as it takes physical ones, in every scenario."""

import numpy as np

from market.core.arrays import Array
from market.core.awards import Award
from market.formulation.frame import Frame, Symbols
from market.formulation.resource import RESOURCES, Numbers, Resource, Values, Variable
from market.offers.virtual import VirtualOffer


@RESOURCES.register("virtual")
class VirtualResource(Resource[VirtualOffer]):
    """A sale holds up reserve below zero, or closing it would use up what a requirement is for."""

    uses_reserve = True

    def _backed(self) -> Array:
        """1 in the periods in which up reserve is required of its zone."""
        backed = np.zeros(self.periods)
        for need in self.context.scenarios.requirements:
            if self.name in need.assets and "up" in need.products:
                backed[need.mw > 0] = 1
        return backed

    def variables(self) -> dict[str, Variable]:
        each = (self.periods,)
        return {
            "sold": Variable(each, self.offer.sale_mw),
            "bought": Variable(each, self.offer.purchase_mw),
        }

    def parameters(self) -> Numbers:
        return {"limit_price": self.offer.limit_price, "backed": self._backed()}

    def build(self, b: Symbols, f: Frame) -> None:
        position = [b.sold[t] - b.bought[t] for t in f.T]
        f.inject(b, position.__getitem__, lambda _, t: position[t])
        f.running_cost("virtual_bids", (b.limit_price[t] * b.sold[t] for t in f.T))
        f.running_cost("virtual_bids", (-1 * b.limit_price[t] * b.bought[t] for t in f.T))
        f.hold(b, "up", [-1 * b.backed[t] * b.sold[t] for t in f.T])

    def award(self, values: Values, scheduled_mw: Array) -> Award:
        return Award(scheduled_mw, plan={"backed": self._backed()})
