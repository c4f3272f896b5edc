"""What all consumers share in real time: a demand of their own, which can be shed."""

from typing import Any, TypeVar

import numpy as np

from market.core.arrays import Array
from market.core.awards import Delivery
from market.offers import DemandOffer
from market.realtime.fleet import Dispatched, Fleet, Members, Steps

DemandT = TypeVar("DemandT", bound=DemandOffer)


class DemandFleet(Fleet[DemandT]):
    """`demand_mw` is what each would consume if left alone. Its last step is shedding."""

    def __init__(self, members: Members[DemandT]) -> None:
        super().__init__(members)
        happened = zip(members.outcomes, self.scheduled_mw, strict=True)
        self.demand_mw = np.array([-planned if o.mw is None else o.mw for o, planned in happened])
        self.lost_load_price = np.array([offer.value_of_lost_load for offer in self.offers])
        self.shed_mw = np.zeros_like(self.mw)

    def only_shedding(self, demand_mw: Array) -> Steps:
        return Steps(-demand_mw, np.maximum(demand_mw, 0)[:, None], self.lost_load_price[:, None])

    def close(self, t: int, mw: Array, final: Dispatched) -> None:
        self.mw[:, t], self.shed_mw[:, t] = mw, final.taken_mw[:, -1]

    def expected_supply_mw(self, now: int, later: int) -> float:
        surprise_mw = self.demand_mw[:, now] + self.scheduled_mw[:, now] if now >= 0 else 0
        return float((self.scheduled_mw[:, later] - surprise_mw).sum())

    def delivery(self, place: int, **quantities: Any) -> Delivery:
        imbalance_mw = -self.demand_mw[place] - self.position_mw[place]
        return Delivery(self.mw[place], imbalance_mw, shed_mw=self.shed_mw[place], **quantities)
