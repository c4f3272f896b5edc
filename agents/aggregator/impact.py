"""What a pool's day-ahead trades earn its owner once they move the price."""

from typing import Any

import numpy as np

from agents.knowledge.forecasting import ForecastSettings
from agents.knowledge.observation import Observation
from agents.knowledge.residual import ResidualDemand
from market.core.arrays import NEGLIGIBLE_MW, Array, Ints
from market.offers import AggregatorOffer

_ON_THE_WAY = (np.arange(4) + 0.5) / 4
_BISECTIONS = 40


class PriceImpact:
    """Arrays are (..., periods of the day). A cut is sold, and recovery is a negative sale.

    Customers buy their baseline, so the price of that is not the owner's concern. The owner's other
    pools are taken to trade alike, in proportion to their size. A `competitive` pool foresees the
    price too, but trades on until that equals its cost.
    """

    def __init__(
        self,
        observation: Observation[Any],
        truth: AggregatorOffer,
        forecast: ForecastSettings | None,
        competitive: bool,
    ) -> None:
        self._axis, self._competitive = observation.axis, competitive
        self._demand, pools = ResidualDemand(observation, truth.bus, forecast), observation.truthful
        self._load_mw = sum(pool.mw for pool in pools)
        owed_mw = self._load_mw - sum(pool.baseline_mw for pool in pools)
        self.position_mw = self._axis.in_day(self._demand.others_mw - owed_mw)
        """What the owner sells before any trade."""
        self.scale = max(sum(map(_size_mw, pools)) / _size_mw(truth), 1.0)
        """The size of all its pools, over that of this one."""
        self.untouched_price = self.price(0 * self.position_mw)

    def price(self, sold_mw: Array) -> Array:
        injected_mw = self._axis.padded(self.scale * sold_mw) - self._load_mw
        return self._axis.in_day(self._demand.price(injected_mw))

    def gain(self, sold_mw: Array) -> Array:
        """Per hour, over making no trade."""
        if self._competitive:
            on_the_way = self.price(np.multiply.outer(_ON_THE_WAY, sold_mw))
            return np.asarray(sold_mw * on_the_way.mean(axis=0))
        price = self.price(sold_mw)
        moved = (price - self.untouched_price) * self.position_mw / self.scale
        return np.asarray(price * sold_mw + moved)

    def parabola(self, reach_mw: Array) -> tuple[Array, Array]:
        """The m and b for which m x - b x² is the gain of selling, or buying, x = `reach_mw`."""
        reach_mw = np.maximum(reach_mw, 100 * NEGLIGIBLE_MW)
        selling, buying = self.gain(np.array([reach_mw, -reach_mw]))
        bend = np.maximum(-(selling + buying) / (2 * reach_mw**2), 0)
        return (selling - buying) / (2 * reach_mw), bend


def _size_mw(pool: AggregatorOffer) -> float:
    up_mw = pool.reserve.up_mw + pool.contracted_cut_mw if pool.reserve else 0.0
    return max(float(np.mean(up_mw)), NEGLIGIBLE_MW)


def balanced_choice(worth: Array, debt: Array) -> tuple[Ints, float]:
    """A row for each column, of greatest total worth with no debt left, and the price of debt.

    Debt is priced until it clears, and what room is then left is filled column by column. That is
    the optimum, to within one row, if worth is concave in debt. Row 0 must be possible.
    """
    columns, usable = np.arange(worth.shape[1]), np.isfinite(worth) & (np.abs(debt) > NEGLIGIBLE_MW)
    high = 2 * float(np.abs((worth - worth[0])[usable] / debt[usable]).max(initial=0)) + 1
    low = -high
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        owed = debt[(worth - middle * debt).argmax(axis=0), columns].sum()
        low, high = (middle, high) if owed > 0 else (low, middle)
    rows, eager = (worth - high * debt).argmax(axis=0), worth - low * debt
    for column in np.flatnonzero(eager.argmax(axis=0) != rows):
        room = debt[rows[column], column] - debt[rows, columns].sum()
        rows[column] = np.where(debt[:, column] <= room + 1e-9, eager[:, column], -np.inf).argmax()
    return rows, high
