"""What all consumers share in the clearing problem: a demand, and bids to give some of it up."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from market.core.arrays import Array
from market.formulation.resource import Frame, Resource, Values, Variable, total
from market.offers import DemandOffer

DemandT = TypeVar("DemandT", bound=DemandOffer)


class Demand(Resource[DemandT]):
    def variables(self) -> dict[str, Variable]:
        bid_mw = self.offer.bid_mw
        return {} if bid_mw is None else {"bids": Variable(bid_mw.shape, bid_mw)}

    def numbers(self) -> dict[str, Array | float]:
        numbers: dict[str, Array | float] = {"mw": self.offer.mw}
        if self.offer.bid_price is not None:
            numbers["bid_price"] = self.offer.bid_price
        return numbers

    def position(self, b: Any, f: Frame) -> Callable[[int], Any]:
        """Its injection after accepted bids. Their cost is added on the way."""
        if self.offer.bid_mw is None:
            return [-b.mw[t] for t in f.T].__getitem__
        f.cost("demand_bids", (b.bid_price[key] * mw for key, mw in b.bids.items()))
        rows = range(len(self.offer.bid_mw))
        return [total(b.bids[k, t] for k in rows) - b.mw[t] for t in f.T].__getitem__

    def accepted_bids(self, values: Values) -> dict[str, Array]:
        return {"bids": values["bids"]} if "bids" in values else {}

    def demand_mw(self) -> Array:
        return np.maximum(self.offer.mw, 0)
