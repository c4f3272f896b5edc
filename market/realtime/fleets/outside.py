"""The outside world in real time: it balances the case at its real-time price."""

import numpy as np

from market.core.awards import Delivery
from market.offers.outside import DEPTH_MW, PREFERENCE, OutsideOffer
from market.realtime.fleet import FLEETS, Fleet, Steps


@FLEETS.register("outside")
class OutsideFleet(Fleet[OutsideOffer]):
    def steps(self, t: int) -> Steps:
        return _any_amount_at([offer.real_time_price[t] for offer in self.offers])

    def expected_steps(self, now: int, later: int, cautious: bool) -> Steps:
        return _any_amount_at([offer.price[later] for offer in self.offers])

    def deliveries(self) -> list[Delivery]:
        return [Delivery(mw, np.zeros(self.periods)) for mw in self.mw]


def _any_amount_at(prices: list[float]) -> Steps:
    price = np.array(prices)[:, None] + PREFERENCE
    return Steps(np.full(len(price), -DEPTH_MW), np.full(price.shape, 2 * DEPTH_MW), price)
