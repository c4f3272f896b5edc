"""Bounded least squares on the quick market's prices."""

from collections.abc import Sequence

import numpy as np

from market.core.arrays import Array
from simulation.studies.calibrate.parameters import FittedParameter, Items, with_values
from simulation.studies.calibrate.quick_market import QuickMarket

SQUARED_UP_TO = 0.15
"""As a share of the usual price. Larger errors count about linearly, so spikes do not rule."""
PRIOR_WEIGHT = 0.16
"""A move of one `spread` costs as much as an hour whose error is this share of the usual price."""
MISSED_NEGATIVE = 0.6
"""A negative hour that is missed costs up to the square of this share of the usual price. More
weight on the whole error of those hours would bend the entire curve towards their depth."""
NEAR_ZERO = 0.12
"""The share of the usual price over which that cost sets in."""
TRIAL_STEP = 0.03
"""Of a `spread`, for slopes."""
MOST_TRIALS = 25


class PriceFit:
    """`real` has a price or NaN for each period of the quick market."""

    def __init__(
        self,
        market: QuickMarket,
        items: Items,
        parameters: Sequence[FittedParameter],
        real: Array,
        money: float,
        period_h: float,
    ) -> None:
        self._market, self._items, self._parameters, self._money = market, items, parameters, money
        self._guess, self._spread, self._least, self._most = np.array(
            [p.range for p in parameters]
        ).T
        self._real = np.nan_to_num(real)
        self._weight = np.sqrt(period_h * ~np.isnan(real))
        self._prior = PRIOR_WEIGHT * money / self._spread

    def improved(self, values: Array) -> Array:
        from scipy.optimize import least_squares

        bounds = self._least, self._most
        return np.asarray(
            least_squares(
                self._residuals,
                values,
                self._slopes,
                bounds,
                x_scale=self._spread,
                ftol=1e-3,
                max_nfev=MOST_TRIALS,
            ).x
        )

    def hold_at_least(self, place: int, least: float) -> None:
        self._least[place] = least

    def loss(self, prices: Array) -> float:
        """What the search makes least, without its pull towards the guesses."""
        return float(np.square(self._misfit(prices)).sum())

    def _misfit(self, prices: Array) -> Array:
        """Two rows, whose squares are the pseudo-Huber loss and the cost of missed negatives."""
        errors, money = prices - self._real, self._money
        softened = errors * np.sqrt(2 / (1 + np.hypot(1, errors / (SQUARED_UP_TO * money))))
        missed = (1 + np.tanh(prices / (2 * NEAR_ZERO * money))) / 2 * (self._real < 0)
        return np.asarray(self._weight * np.array([softened, MISSED_NEGATIVE * money * missed]))

    def _residuals(self, values: Array) -> Array:
        self._trial = with_values(self._items, self._parameters, values)
        self._supplies = {h: self._market.supply(h, item) for h, item in self._trial.items()}
        self.prices = self._market.prices(self._supplies)
        errors = self._misfit(self.prices).ravel()
        return np.concatenate((errors, self._prior * (values - self._guess)))

    def _slopes(self, values: Array) -> Array:
        """At the latest trial. A price falls by the added supply over the curve's slope."""
        market, price, width = self._market, self.prices, self._market.width
        above, below = (market.excess_mw(self._supplies, price + gap) for gap in (width, -width))
        mw_per_price = (above - below) / (2 * width)
        # In a gap between steps the slope is zero, and a linear guess would have no end.
        mw_per_price += 0.03 * np.median(mw_per_price) + 1e-3 * mw_per_price.mean() + 1e-6
        now_mw = {holder: supply.at(price, width) for holder, supply in self._supplies.items()}
        columns = []
        for place, parameter in enumerate(self._parameters):
            step = TRIAL_STEP * self._spread[place]
            step *= 1 if values[place] + step <= self._most[place] else -1
            own = {holder: self._trial[holder] for holder in parameter.holders}
            moved = with_values(own, [parameter], values[[place]] + step).items()
            added_mw = sum(market.supply(h, item).at(price, width) - now_mw[h] for h, item in moved)
            columns.append(-added_mw / step / mw_per_price)
        tiny = 1e-4 * self._money
        by_price = (self._misfit(price + tiny) - self._misfit(price - tiny)) / (2 * tiny)
        rows = [np.transpose(columns) * each[:, None] for each in by_price]
        return np.vstack((*rows, np.diag(self._prior)))
