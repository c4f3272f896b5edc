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
        stores, per_hour = self.offers, self.axis.per_hour
        sizes = [(s.power_mw, s.charge_mw, s.min_mwh, s.energy_mwh, s.stored_mwh) for s in stores]
        self.power_mw, self.charge_mw, self.min_mwh, self.max_mwh, self.latest_mwh = np.array(
            sizes
        ).T
        rates = [(s.charge_efficiency, s.discharge_efficiency, s.period_loss) for s in stores]
        inward, outward, self.loss = np.array(rates).T
        self.in_mw, self.out_mw = per_hour / inward, per_hour * outward
        """The power that moves the level by one MWh in a period, each way."""
        self.stored_mwh = np.zeros_like(self.mw)

    def _idle_mwh(self, mwh: Array) -> Array:
        return np.asarray(mwh - self.loss * (mwh - self.min_mwh))

    def _range_mw(self, mwh: Array) -> tuple[Array, Array]:
        idle_mwh = self._idle_mwh(mwh)
        room_mw = np.maximum(self.max_mwh - idle_mwh, 0) * self.in_mw
        usable_mw = np.maximum(idle_mwh - self.min_mwh, 0) * self.out_mw
        return -np.minimum(self.charge_mw, room_mw), np.minimum(self.power_mw, usable_mw)

    def _after_mwh(self, mwh: Array, mw: Array) -> Array:
        return np.asarray(self._idle_mwh(mwh) - mw / np.where(mw > 0, self.out_mw, self.in_mw))

    def steps(self, t: int) -> Steps:
        low_mw, high_mw = self._range_mw(self.latest_mwh)
        aim_mw = np.minimum(np.maximum(self.scheduled_mw[:, t], low_mw), high_mw)
        return Steps(low_mw, np.array((aim_mw - low_mw, high_mw - aim_mw)).T, self.price)

    def close(self, t: int, mw: Array, final: Dispatched) -> None:
        super().close(t, mw, final)
        left_mwh = np.maximum(self._after_mwh(self.latest_mwh, mw), self.min_mwh)
        self.stored_mwh[:, t] = self.latest_mwh = np.minimum(left_mwh, self.max_mwh)

    def expected_steps(self, now: int, later: int, cautious: bool) -> Steps:
        """Its schedule, as far as it can keep it: spare energy may be gone by then."""
        mw, left_mwh = np.zeros(len(self.offers)), self.latest_mwh
        for planned_mw in self.scheduled_mw[:, self.closed + 1 : later + 1].T:
            low_mw, high_mw = self._range_mw(left_mwh)
            mw = np.minimum(np.maximum(planned_mw, low_mw), high_mw)
            left_mwh = self._after_mwh(left_mwh, mw)
        return Steps(mw, np.zeros((len(mw), 0)), np.zeros((len(mw), 0)))

    def deliveries(self) -> list[Delivery]:
        emergency_mw = self.mw - self.scheduled_mw
        emergency_mw[emergency_mw < NEGLIGIBLE_MW] = 0
        return [
            Delivery(mw, np.zeros(self.periods), stored_mwh=mwh, emergency_mw=beyond_mw)
            for mw, mwh, beyond_mw in zip(self.mw, self.stored_mwh, emergency_mw, strict=True)
        ]
