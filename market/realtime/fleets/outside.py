"""The outside world in real time: it balances the case at its real-time price."""

import numpy as np

from market.core.awards import Delivery
from market.offers.outside import DEPTH_MW, PREFERENCE, OutsideOffer
from market.realtime.fleet import FLEETS, Fleet, Steps, Tier


@FLEETS.register("outside")
class OutsideFleet(Fleet[OutsideOffer]):
    tiers = (Tier.SPILL,)

    def steps(self, t: int) -> Steps:
        price = np.array([[offer.real_time_price[t] + PREFERENCE] for offer in self.offers])
        return Steps(np.full(len(price), -DEPTH_MW), np.full(price.shape, 2 * DEPTH_MW), price)

    def expected_supply_mw(self, now: int, later: int) -> float:
        return DEPTH_MW

    def deliveries(self) -> list[Delivery]:
        return [Delivery(mw, np.zeros(self.periods)) for mw in self.mw]
