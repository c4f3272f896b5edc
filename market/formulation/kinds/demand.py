"""What all consumers share: a demand, and bids to give some of it up."""

from typing import Any, TypeVar

import numpy as np

from market.core.arrays import Array
from market.formulation.frame import Frame, Symbols, total
from market.formulation.resource import Numbers, Resource, Variable
from market.offers import DemandOffer

DemandT = TypeVar("DemandT", bound=DemandOffer)


class DemandResource(Resource[DemandT]):
    def variables(self) -> dict[str, Variable]:
        bid_mw = self.offer.bid_mw
        return {} if bid_mw is None else {"bids": Variable(bid_mw.shape, bid_mw)}

    def parameters(self) -> Numbers:
        offer = self.offer
        numbers: Numbers = {"mw": offer.mw, "value_of_lost_load": offer.value_of_lost_load}
        return numbers if offer.bid_price is None else numbers | {"bid_price": offer.bid_price}

    def position(self, d: Symbols, f: Frame) -> list[Any]:
        """Its injection by period, after accepted bids. Their cost is added on the way."""
        if self.offer.bid_mw is None:
            return [-d.mw[t] for t in f.T]
        f.running_cost("demand_bids", (d.bid_price[key] * mw for key, mw in d.bids.items()))
        bids = range(len(self.offer.bid_mw))
        return [total(d.bids[k, t] for k in bids) - d.mw[t] for t in f.T]

    def demand_mw(self) -> Array:
        return np.maximum(self.offer.mw, 0)
