"""Storage in real time: it keeps to its schedule, unless prices leave the day's range."""

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.awards import Delivery
from market.offers.storage import StorageOffer
from market.realtime.fleet import FLEETS, Dispatched, Fleet, Members, Steps

INERTIA = 1e-5
"""Keeps it on its schedule when there is no emergency premium."""


@FLEETS.register("storage")
class StorageFleet(Fleet[StorageOffer]):
    """Extra energy is asked the day's highest price, and bid for at its lowest less the losses.

    What it then cannot do of its later schedule is the operator's doing, so is no imbalance.
    """

    def __init__(self, members: Members[StorageOffer]) -> None:
        super().__init__(members)
        premium, prices = self.rules.emergency_premium + INERTIA, members.prices
        lowest = prices.min(axis=1)
        bid = np.minimum(lowest, lowest * [store.round_trip for store in self.offers])
        asked = np.maximum(prices.max(axis=1), [store.price for store in self.offers])
        price = np.column_stack((bid - premium, asked + premium))
        self.price = np.clip(price, self.rules.floor, self.rules.cap)
        self.latest_mwh = [store.stored_mwh for store in self.offers]
        self.stored_mwh = np.zeros_like(self.mw)

    def _range_mw(self) -> Array:
        pairs = zip(self.offers, self.latest_mwh, strict=True)
        return np.array([store.range_mw(mwh) for store, mwh in pairs]).T

    def steps(self, t: int) -> Steps:
        low_mw, high_mw = self._range_mw()
        aim_mw = np.clip(self.scheduled_mw[:, t], low_mw, high_mw)
        return Steps(low_mw, np.column_stack((aim_mw - low_mw, high_mw - aim_mw)), self.price)

    def close(self, t: int, mw: Array, final: Dispatched) -> None:
        super().close(t, mw, final)
        for place, store in enumerate(self.offers):
            left_mwh = store.after_period_mwh(self.latest_mwh[place], float(mw[place]))
            self.latest_mwh[place] = min(max(left_mwh, store.min_mwh), store.energy_mwh)
        self.stored_mwh[:, t] = self.latest_mwh

    def expected_steps(self, now: int, later: int, cautious: bool) -> Steps:
        """Its schedule, as far as it can keep it: spare energy may be gone by then."""
        mw, first = np.zeros(len(self.offers)), self.closed + 1
        for place, store in enumerate(self.offers):
            left_mwh = self.latest_mwh[place]
            for planned_mw in self.scheduled_mw[place, first : later + 1].tolist():
                low_mw, high_mw = store.range_mw(left_mwh)
                mw[place] = min(max(planned_mw, low_mw), high_mw)
                left_mwh = store.after_period_mwh(left_mwh, mw[place])
        return Steps(mw, np.zeros((len(mw), 0)), np.zeros((len(mw), 0)))

    def deliveries(self) -> list[Delivery]:
        emergency_mw = self.mw - self.scheduled_mw
        emergency_mw[emergency_mw < NEGLIGIBLE_MW] = 0
        return [
            Delivery(mw, np.zeros(self.periods), stored_mwh=mwh, emergency_mw=beyond_mw)
            for mw, mwh, beyond_mw in zip(self.mw, self.stored_mwh, emergency_mw, strict=True)
        ]
