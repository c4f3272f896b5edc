"""One aggregator's cuts in real time, and the recovery that follows them."""

from typing import NamedTuple

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.offers import DemandReserve


class Choices(NamedTuple):
    """What can be done in a period. Recovery is `due_mw`, and more up to `optional_mw` while the
    price is below `worth`. A cut is `least_cut_mw`, and more up to `cut_mw` above `cut_price`."""

    due_mw: float = 0.0
    optional_mw: float = 0.0
    worth: float = 0.0
    least_cut_mw: float = 0.0
    cut_mw: float = 0.0
    cut_price: float = 0.0


class Recovery:
    """Energy is recovered in the periods that the day-ahead prices say are cheapest.

    What is owed is kept as the MW that would return it in one period.
    """

    def __init__(self, terms: DemandReserve, callable_mw: Array, prices: Array) -> None:
        self.terms, self.callable_mw, self.prices = terms, callable_mw, prices
        self.periods, self.window = len(prices), terms.recovery_periods
        self.room_mw = terms.down_mw[: self.periods]
        self.cut_mw, self.recovery_mw, self.owed_mwh = np.zeros((3, self.periods))
        self._owed_mw, self._cuts = 0.0, 0
        self._cut_since, self._resting_until = 0, -1
        self.forced: bool | None = None
        """Whether this period has at least the smallest cut, or none, once that is decided."""

    def choices(self, t: int) -> Choices:
        terms, resting = self.terms, t <= self._resting_until
        last = self._resting_until if self.window else self.periods - 1
        owed_mw = self._owed_mw if resting or not self.window else 0.0
        recovery = Choices()
        if owed_mw > 0 and not self.forced:
            later_mw = self.room_mw[t + 1 : last + 1].sum()
            due_mw = min(self.room_mw[t], max(0.0, owed_mw - later_mw))
            optional_mw = min(self.room_mw[t], owed_mw) - due_mw
            recovery = Choices(due_mw, optional_mw, self._price_to_recover(t, last, owed_mw))
        cut_mw = self.most_cut_mw(t) if self.forced is not False else 0.0
        if not cut_mw:
            return recovery
        if self.window:  # the window moves with a cut that goes on, so that postpones nothing
            last = t + self.window
            recovery = recovery._replace(due_mw=0.0, optional_mw=sum(recovery[:2]))
        later = self._price_to_recover(t, last, owed_mw + terms.recovery_rate * cut_mw)
        # It cannot cut and recover at once, so recovery stops before a cut starts.
        price = max(terms.energy_price + terms.recovery_rate * later, recovery.worth + 1e-5)
        least_mw = terms.min_mw if self.forced else 0.0
        return recovery._replace(least_cut_mw=least_mw, cut_mw=cut_mw - least_mw, cut_price=price)

    def _continues(self, t: int) -> bool:
        """Whether a cut in period t would prolong the latest one, within the hour it may last."""
        just_cut = bool(self.window) and t > 0 and self._resting_until == t - 1 + self.window
        return just_cut and t - self._cut_since < self.terms.axis.per_hour

    def most_cut_mw(self, t: int) -> float:
        terms, most_mw = self.terms, float(self.callable_mw[t])
        resting = t <= self._resting_until and not self._continues(t)
        if resting or self._cuts >= terms.most_cut_periods:
            return 0.0
        if self.window and terms.recovery_rate:
            room_mw = self.room_mw[t + 1 : t + 1 + self.window].sum()
            room_mw -= self._owed_mw * self._continues(t)
            most_mw = min(most_mw, room_mw / terms.recovery_rate)
        least_mw = max(terms.min_mw - 1e-7, NEGLIGIBLE_MW)
        return max(most_mw, terms.min_mw) if most_mw > least_mw else 0.0

    def _price_to_recover(self, t: int, last: int, owed_mw: float) -> float:
        """The price of the dearest later period that this much recovery would need."""
        prices, room_mw = self.prices[t + 1 : last + 1], self.room_mw[t + 1 : last + 1]
        if not len(prices):
            return float(self.prices.mean())  # it falls to tomorrow
        order = prices.argsort()
        place = min(int(room_mw[order].cumsum().searchsorted(owed_mw)), len(order) - 1)
        return float(prices[order[place]])

    def is_too_small(self, cut_mw: float) -> bool:
        return self.forced is None and 0 < cut_mw < self.terms.min_mw - 1e-9

    def close(self, t: int, net_cut_mw: float) -> None:
        cut_mw, recovery_mw, rate = (
            max(net_cut_mw, 0.0),
            max(-net_cut_mw, 0.0),
            self.terms.recovery_rate,
        )
        self._owed_mw = max(0.0, self._owed_mw - recovery_mw)
        if cut_mw > NEGLIGIBLE_MW:
            self._cuts += 1
            if self.window and not self._continues(t):
                # What a shortage kept from an earlier window waits for tomorrow.
                self._cut_since, self._owed_mw = t, 0.0
            self._resting_until = t + self.window if self.window else -1
        self._owed_mw += rate * cut_mw
        self.cut_mw[t], self.recovery_mw[t], self.forced = cut_mw, recovery_mw, None
        owed_mw = max(0.0, rate * self.cut_mw.sum() - self.recovery_mw.sum())
        self.owed_mwh[t] = self.terms.axis.period_h * owed_mw
