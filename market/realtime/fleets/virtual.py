"""Virtual traders in real time: they deliver nothing, so the others make up their positions."""

import numpy as np

from market.core.awards import Delivery
from market.offers.virtual import VirtualOffer
from market.realtime.fleet import FLEETS, Fleet, Steps


@FLEETS.register("virtual")
class VirtualFleet(Fleet[VirtualOffer]):
    def steps(self, t: int) -> Steps:
        none = np.zeros((len(self.offers), 0))
        return Steps(np.zeros(len(self.offers)), none, none)

    def deliveries(self) -> list[Delivery]:
        """Closing is part of the trade and no imbalance, so it gets the real-time price."""
        return [Delivery(mw, np.zeros(self.periods)) for mw in self.mw]
