"""A time-of-use tariff: how customers answer it, and the best one that is fair to them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from market.core.arrays import Array, Bools
from scenarios.demand_response.customers import Customers

_DIVISOR_FLOOR = 1.0
"""A change of tariff is relative to the flat tariff, or to this price if that is lower."""
_MONEY_DUST = 1e-9
_GRID = np.linspace(0, 1, 17)


@dataclass(frozen=True)
class TariffResponse:
    """What a tariff does to each class, against the flat tariff."""

    tariff: Array
    """Per MWh, as (classes, 2): peak, then off-peak."""
    change_mw: Array
    """The rise in consumption, as (classes, hours). A cut is negative."""
    bill_change: Array
    """How much more each class pays. The aggregator keeps or funds it."""
    surplus_change: Array
    """Each class's gain in consumer surplus: the value of what it consumes, less its bill."""

    @property
    def sold_mw(self) -> Array:
        """What the aggregator sells in each hour. It buys where this is negative."""
        return np.asarray(-self.change_mw.sum(axis=0))

    @property
    def worse_off(self) -> Bools:
        """Whether each class pays more or loses surplus.

        The bill alone would pass a tariff so high that customers go without.
        """
        return (self.bill_change > _MONEY_DUST) | (self.surplus_change < -_MONEY_DUST)

    def profit(self, prices: Array) -> float:
        """The aggregator's gain at these hourly prices."""
        return float(prices @ self.sold_mw + self.bill_change.sum())


class _Demand:
    """The classes as arrays. Tariffs are (classes, trials, 2), to try many at once."""

    def __init__(
        self, customers: Customers, baseline_mw: Array, cut_mw: Array, rise_mw: Array
    ) -> None:
        classes, shares = customers.classes, customers.shares()[:, None, None]
        hours = np.arange(len(baseline_mw))
        peak = np.array([np.isin(hours, group.peak_hours) for group in classes])
        self.in_period = np.stack([peak, ~peak], axis=2).astype(float)
        self.flat = np.array([group.flat_tariff for group in classes])[:, None, None]
        self.divisor = np.maximum(self.flat, _DIVISOR_FLOOR)
        demand = shares * baseline_mw
        self.energy = demand @ self.in_period
        # A period with no load has no tariff that anyone pays, so it cannot move the other.
        elasticity = np.array([group.elasticity for group in classes]) * (self.energy > 0)
        self.mw_per_price = (self.in_period @ elasticity).swapaxes(1, 2) * demand / self.divisor
        self.least, self.most = -shares * np.minimum(cut_mw, baseline_mw), shares * rise_mw

    def answer(self, tariff: Array) -> tuple[Array, Array, Array]:
        """The changes in load, in bills and in surplus."""
        rise = tariff - self.flat
        change = np.minimum(np.maximum(rise @ self.mw_per_price, self.least), self.most)
        moved = change @ self.in_period
        bill = rise * self.energy + tariff * moved
        # The area beside a straight demand curve, between the two tariffs.
        surplus = -rise * (self.energy + moved / 2)
        return change, bill[..., 0] + bill[..., 1], surplus[..., 0] + surplus[..., 1]

    def response(self, tariff: Array) -> TariffResponse:
        return TariffResponse(tariff, *(part[:, 0] for part in self.answer(tariff[:, None])))


def tariff_response(
    customers: Customers, tariff: Array, baseline_mw: Array, cut_mw: Array, rise_mw: Array
) -> TariffResponse:
    """The answer to a (classes, 2) tariff of peak and off-peak prices.

    In each hour a class moves by no more than its share of `cut_mw` or `rise_mw`, the pool.
    """
    return _Demand(customers, baseline_mw, cut_mw, rise_mw).response(np.asarray(tariff, float))


def best_tariff(
    customers: Customers, prices: Array, baseline_mw: Array, cut_mw: Array, rise_mw: Array
) -> TariffResponse:
    """The most profitable tariff found at these prices that leaves no class worse off.

    The pool's bounds make profit neither smooth nor concave, so this searches ever finer grids
    and proves no optimum. A class keeps its flat tariff unless another earns more.
    """
    demand = _Demand(customers, baseline_mw, cut_mw, rise_mw)
    count = len(customers.classes)
    top = customers.max_tariff_ratio * demand.flat[:, 0]

    def score(peak: Array, off_peak: Array) -> Array:
        tariff = np.stack(np.broadcast_arrays(peak[..., None], off_peak), axis=-1)
        change, bill, surplus = demand.answer(tariff.reshape(count, -1, 2))
        harm = np.maximum(bill, -surplus)
        # Unfair tariffs rank below all fair ones, and lead the search towards those.
        value = np.where(harm > 0, -1e30 * (1 + harm), bill - change @ prices)
        return value.reshape(off_peak.shape)

    def best_off_peak(peak: Array) -> tuple[Array, Array]:
        return _zoom(lambda off_peak: score(peak, off_peak), top + 0 * peak, rounds=7)

    # One search inside the other follows the edge of fairness, where the best tariff lies.
    peak, _ = _zoom(lambda peak: best_off_peak(peak)[1], top[:, 0], rounds=4)
    off_peak, gain = best_off_peak(peak[:, None])
    tariff = np.column_stack([peak, off_peak])
    useful = (gain > _MONEY_DUST) & (demand.energy[:, 0] > 0)
    return demand.response(np.where(useful, tariff, demand.flat[:, 0]))


def _zoom(score: Callable[[Array], Array], top: Array, rounds: int) -> tuple[Array, Array]:
    """Many searches from 0 to `top` at once. Returns the best points and their scores."""
    top = top[..., None]
    low, width = np.zeros_like(top), top
    for _ in range(rounds):
        points = low + width * _GRID
        scores = score(points)
        best = np.take_along_axis(points, scores.argmax(axis=-1, keepdims=True), axis=-1)
        width = 2 * width * _GRID[1]
        low = np.clip(best - width / 2, 0, top - width)
    return best[..., 0], scores.max(axis=-1)
