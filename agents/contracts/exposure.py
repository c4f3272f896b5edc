"""A wind farm's side of a contract: its profit in each scenario, and the offer that suits it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agents.contracts.parties import risk_weights, worth
from agents.contracts.valuation import CUT, RISE, avoided, needs_mw, wanted_mw
from market.core.arrays import Array
from market.offers import WindOffer
from scenarios.case.contracts import Contracts, RiskAttitude

_INERTIA = 1e-7
"""A pull towards the offer that it had, per MWh, which decides only between equal profits."""


@dataclass(frozen=True)
class Exposure:
    """`prices` are those expected day-ahead, for a surplus and for a deficit, by period."""

    settings: Contracts
    farm: WindOffer
    wind_mw: Array
    probabilities: Array
    prices: Array
    risk: RiskAttitude
    may_move: bool
    """Whether its strategy lets a contract change its offer."""

    @cached_property
    def alone_mw(self) -> Array:
        """The operator's schedule is not known yet, so the forecast stands in for it."""
        return self.farm.axis.in_day(self.farm.offered_mw)

    @cached_property
    def saving(self) -> Array:
        """What it expects a MWh called to save, before the fee."""
        return avoided(self.settings, *self.prices)

    def needs_mw(self, position_mw: Array) -> Array:
        return needs_mw(self.wind_mw - position_mw)

    def profits(self, position_mw: Array, calls_mw: Array | float = 0.0) -> Array:
        """By scenario, before it pays for capacity."""
        rates = self._rates(self.needs_mw(position_mw), calls_mw)
        return np.asarray(self.farm.axis.period_h * rates.sum(axis=-1))

    def worth(self, profits: Array) -> float:
        return worth(self.risk, profits, self.probabilities)

    def weights(self, profits: Array) -> Array:
        return risk_weights(self.risk, profits, self.probabilities)

    def offer_mw(self, volumes_mw: Array) -> Array:
        """Its strategy's offer, moved by what these volumes change in the best one.

        So a strategy keeps what it knows better than these scenarios do, and a contract gets no
        credit for correcting it.
        """
        if not (self.may_move and volumes_mw.any()):
            return self.alone_mw
        change_mw = self._best_mw(volumes_mw) - self._best_alone_mw
        moved_mw = np.clip(self.alone_mw + change_mw, 0, self.farm.capacity_mw)
        before, after = (self._covered(mw, volumes_mw) for mw in (self.alone_mw, moved_mw))
        better = self.weights(before.sum(axis=1)) @ (after - before) > 1e-9
        gain = self.worth(np.where(better, after, before).sum(1)) - self.worth(before.sum(1))
        return np.where(better & (gain > 0), moved_mw, self.alone_mw)

    @cached_property
    def _best_alone_mw(self) -> Array:
        return self._best_mw(np.zeros_like(self.saving))

    def _best_mw(self, volumes_mw: Array) -> Array:
        """Profit is linear in the offer until it meets a scenario's wind, or uses up a volume."""
        wind_mw = self.wind_mw
        kinks_mw = [self.alone_mw[None], wind_mw]
        if volumes_mw.any():
            kinks_mw += [wind_mw + volumes_mw[CUT], wind_mw - volumes_mw[RISE]]
        trials_mw = np.clip(np.concatenate(kinks_mw), 0, self.farm.capacity_mw)
        weights = self.weights(self._covered(self.alone_mw, volumes_mw).sum(axis=1))
        rates = np.array([weights @ self._covered(mw, volumes_mw) for mw in trials_mw])
        best = (rates - _INERTIA * np.abs(trials_mw - self.alone_mw)).argmax(axis=0)
        return np.asarray(trials_mw[best, np.arange(len(best))])

    def _covered(self, position_mw: Array, volumes_mw: Array) -> Array:
        needs = self.needs_mw(position_mw)
        return self._rates(needs, wanted_mw(self.settings, needs, volumes_mw, self.saving))

    def _rates(self, needs: Array, calls_mw: Array | float) -> Array:
        """Profit an hour, as (scenarios, periods)."""
        saved = calls_mw * (self.saving - self.settings.activation_fee)
        return np.asarray(self._sales + (saved - needs * self._penalties).sum(axis=-2))

    @cached_property
    def _sales(self) -> Array:
        return np.asarray((self.prices[0] - self.farm.price) * self.wind_mw)

    @cached_property
    def _penalties(self) -> Array:
        price, surplus, deficit = self.prices
        return np.array([deficit - price, price - surplus])
