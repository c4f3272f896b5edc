"""One aggregator's cuts in real time, and the recovery that follows them."""

from typing import NamedTuple

import numpy as np

from market.arrays import DUST_MW, Array
from market.offers import DemandReserve


class Choices(NamedTuple):
    """What can be done in an hour. Recovery is `due_mw`, and more up to `optional_mw` while the
    price is below `worth`. A cut is `least_cut_mw`, and more up to `cut_mw` above `cut_price`."""

    due_mw: float = 0.0
    optional_mw: float = 0.0
    worth: float = 0.0
    least_cut_mw: float = 0.0
    cut_mw: float = 0.0
    cut_price: float = 0.0


class Recovery:
    """Energy is recovered in the hours that the day-ahead prices say are cheapest."""

    def __init__(self, terms: DemandReserve, callable_mw: Array, prices: Array) -> None:
        self.terms, self.callable_mw, self.prices = terms, callable_mw, prices
        self.hours = len(prices)
        self.room_mw = terms.down_mw[: self.hours]
        self.cut_mw, self.back_mw, self.owed_mwh = np.zeros((3, self.hours))
        self._owed_mwh, self._cuts = 0.0, 0
        self._resting_until = -1
        self._forced: bool | None = None

    def choices(self, t: int) -> Choices:
        terms, strict = self.terms, self.terms.recovery_h is not None
        resting = t <= self._resting_until
        last = self._resting_until if strict else self.hours - 1
        owed_mwh = self._owed_mwh if resting or not strict else 0.0
        recovery = Choices()
        if owed_mwh > 0 and not self._forced:
            due_mw = min(self.room_mw[t], max(0.0, owed_mwh - self.room_mw[t + 1 : last + 1].sum()))
            optional_mw = min(self.room_mw[t], owed_mwh) - due_mw
            recovery = Choices(due_mw, optional_mw, self._price_to_recover(t, last, owed_mwh))
        cut_mw = self.most_cut_mw(t) if self._forced is not False else 0.0
        if not cut_mw:
            return recovery
        last = t + terms.recovery_h if terms.recovery_h is not None else last
        later = self._price_to_recover(t, last, owed_mwh + terms.recovery_rate * cut_mw)
        # It cannot cut and recover at once, so recovery stops before a cut starts.
        price = max(terms.energy_price + terms.recovery_rate * later, recovery.worth + 1e-5)
        least_mw = terms.min_mw if self._forced else 0.0
        return recovery._replace(least_cut_mw=least_mw, cut_mw=cut_mw - least_mw, cut_price=price)

    def most_cut_mw(self, t: int) -> float:
        terms, most_mw = self.terms, float(self.callable_mw[t])
        spent = terms.max_interruptions is not None and self._cuts >= terms.max_interruptions
        if spent or t <= self._resting_until:
            return 0.0
        if terms.recovery_h is not None and terms.recovery_rate:
            window_mwh = self.room_mw[t + 1 : t + 1 + terms.recovery_h].sum()
            most_mw = min(most_mw, window_mwh / terms.recovery_rate)
        return max(most_mw, terms.min_mw) if most_mw > max(terms.min_mw - 1e-7, DUST_MW) else 0.0

    def _price_to_recover(self, t: int, last: int, energy_mwh: float) -> float:
        """The price of the dearest later hour that this much energy would need."""
        prices, room_mw = self.prices[t + 1 : last + 1], self.room_mw[t + 1 : last + 1]
        if not len(prices):
            return float(self.prices.mean())  # it falls to tomorrow
        order = prices.argsort()
        place = min(int(room_mw[order].cumsum().searchsorted(energy_mwh)), len(order) - 1)
        return float(prices[order[place]])

    def settle_small_cut(self, cut_mw: float, pressed: bool) -> bool:
        """A cut below the minimum is either made whole or dropped. True if this was one."""
        if self._forced is not None or not 0 < cut_mw < self.terms.min_mw - 1e-9:
            return False
        self._forced = bool(pressed or cut_mw >= self.terms.min_mw / 2)
        return True

    def record(self, t: int, net_cut_mw: float) -> None:
        cut_mw, back_mw = max(net_cut_mw, 0.0), max(-net_cut_mw, 0.0)
        self._owed_mwh = max(0.0, self._owed_mwh - back_mw)
        if cut_mw > DUST_MW:
            self._cuts += 1
            if self.terms.recovery_h is not None:
                # What a shortage kept from an earlier window waits for tomorrow.
                self._resting_until, self._owed_mwh = t + self.terms.recovery_h, 0.0
        self._owed_mwh += self.terms.recovery_rate * cut_mw
        self.cut_mw[t], self.back_mw[t], self._forced = cut_mw, back_mw, None
        self.owed_mwh[t] = max(
            0.0, self.terms.recovery_rate * self.cut_mw.sum() - self.back_mw.sum()
        )
