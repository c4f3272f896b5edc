"""Links in real time: the operator moves the flow wherever that lowers the period's cost."""

import numpy as np

from market.core.awards import Delivery
from market.offers.link import LinkOffer
from market.realtime.fleet import FLEETS, Fleet, Members, Steps

INERTIA = 4e-6
"""Keeps a link on its schedule where its flow does not matter."""


@FLEETS.register("link")
class LinkFleet(Fleet[LinkOffer]):
    """Its range is cut at zero and at its schedule."""

    def __init__(self, members: Members[LinkOffer]) -> None:
        super().__init__(members)
        facts = np.array([(-link.reverse_limit_mw, link.limit_mw) for link in self.offers])
        self.low_mw, self.high_mw = facts.T * (self.rules.network != "none")
        self.price = np.array([[link.price] for link in self.offers])

    def steps(self, t: int) -> Steps:
        aim_mw = np.clip(self.scheduled_mw[:, t], self.low_mw, self.high_mw)
        edges_mw = np.sort(np.column_stack((self.low_mw, 0 * aim_mw, aim_mw, self.high_mw)))
        middle_mw = (edges_mw[:, 1:] + edges_mw[:, :-1]) / 2
        price = self.price * np.sign(middle_mw) + INERTIA * np.sign(middle_mw - aim_mw[:, None])
        return Steps(self.low_mw, np.diff(edges_mw), price)

    def deliveries(self) -> list[Delivery]:
        return [Delivery(mw, np.zeros(self.periods), flow_mw=mw) for mw in self.mw]
