"""A published day as one division knows it: the market's curves, and its own part in them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market.core.arrays import Array
from market.core.staircase import Staircase
from market.disclosure import ENERGY, OrderBook, PublishedCurves


@dataclass(frozen=True, eq=False)
class TradedDay:
    """It holds nothing of a rival's beyond the published curves."""

    curves: PublishedCurves
    """What everybody was told."""
    own: OrderBook
    """The division's own offers as they were cleared, and their awards and prices."""
    others_mw: Array
    """The position of the owner's assets in other roles, less its renewables' forecast."""

    @cached_property
    def net_load_mw(self) -> Array:
        """The forecast net load without the division's own load and wind."""
        return np.asarray(self.curves.net_load_mw - self.own.net_load_mw.sum(axis=0))

    def rest(self, product: str) -> Staircase:
        """The curve without the division's offers. What it lacks is left for the division."""
        whole, own = self.curves.of(product), self.own.orders[product]
        price = np.hstack((whole.price, own.price.T))
        step_mw = np.hstack((whole.step_mw, -own.step_mw.T))
        return Staircase.merged(whole.least_mw - own.least_mw.sum(axis=0), price, step_mw)

    @cached_property
    def rest_of_energy(self) -> Staircase:
        return self.rest(ENERGY)


def unexplained_mw(
    rest: Staircase, sold_mw: Array, price: Array, floor: float, cap: float
) -> Array:
    """How much more was sold at this price than the curve left room for.

    It is zero in an auction. Elsewhere it stands for lines, commitment and reserve, which no curve
    shows.
    """
    near = 1e-6 * (1 + np.abs(price))
    most_mw = np.where(price > floor, -rest.at(price - near), np.inf)
    least_mw = np.where(price < cap, -rest.at(price + near + 1e-5), -np.inf)
    return np.asarray(sold_mw - np.clip(sold_mw, least_mw, most_mw))
