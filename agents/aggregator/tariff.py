"""A time-of-use tariff: how customers answer it, and the best one that is fair to them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from market.core.arrays import Array, Bools
from market.core.time_axis import TimeAxis
from scenarios.demand_response.customers import Customers

_DIVISOR_FLOOR = 1.0
"""A change of tariff is relative to the flat tariff, or to this price if that is lower."""
_NEGLIGIBLE_MONEY = 1e-9
_GRID = np.linspace(0, 1, 17)


@dataclass(frozen=True)
class TariffResponse:
    """What a tariff does to each class, against the flat tariff."""

    tariff: Array
    """Per MWh, as (classes, 2): peak, then off-peak."""
    change_mw: Array
    """The rise in consumption, as (classes, periods). A cut is negative."""
    bill_change: Array
    """How much more each class pays. The aggregator keeps or funds it."""
    surplus_change: Array
    """Each class's gain in consumer surplus: the value of what it consumes, less its bill."""

    @property
    def sold_mw(self) -> Array:
        """What the aggregator sells in each period. It buys where this is negative."""
        return np.asarray(-self.change_mw.sum(axis=0))

    @property
    def worse_off(self) -> Bools:
        """Whether each class pays more or loses surplus.

        The bill alone would pass a tariff so high that customers go without.
        """
        return (self.bill_change > _NEGLIGIBLE_MONEY) | (self.surplus_change < -_NEGLIGIBLE_MONEY)

    def profit(self, prices: Array, axis: TimeAxis) -> float:
        """The aggregator's gain at these prices."""
        return axis.money(prices, self.sold_mw) + float(self.bill_change.sum())


class TariffDemand:
    """How the classes answer a tariff with a peak band and an off-peak band.

    In each period a class moves by no more than its share of `cut_mw` or `rise_mw`, the pool.
    """

    def __init__(
        self,
        customers: Customers,
        baseline_mw: Array,
        cut_mw: Array,
        rise_mw: Array,
        axis: TimeAxis,
    ) -> None:
        classes, shares = customers.classes, customers.shares()[:, None, None]
        hours, self.period_h = np.arange(len(baseline_mw)) // axis.per_hour, axis.period_h
        peak = np.array([np.isin(hours, group.peak_hours) for group in classes])
        self.in_band = np.stack([peak, ~peak], axis=2).astype(float)
        self.shares = shares[:, 0]
        self.flat = np.array([group.flat_tariff for group in classes])[:, None, None]
        self.highest = customers.max_tariff_ratio * self.flat[:, 0]
        divisor = np.maximum(self.flat, _DIVISOR_FLOOR)
        demand = shares * baseline_mw
        self.energy_mwh = axis.period_h * demand @ self.in_band
        # A band with no load has no tariff that anyone pays, so it cannot move the other.
        elasticity = np.array([group.elasticity for group in classes]) * (self.energy_mwh > 0)
        self.mw_per_price = (self.in_band @ elasticity).swapaxes(1, 2) * demand / divisor
        self.least, self.most = -shares * np.minimum(cut_mw, baseline_mw), shares * rise_mw

    def _changes(self, tariff: Array) -> tuple[Array, Array, Array]:
        """In load, bills and surplus. Tariffs are (classes, trials, 2), to try many at once."""
        rise = tariff - self.flat
        change = np.minimum(np.maximum(rise @ self.mw_per_price, self.least), self.most)
        moved = self.period_h * (change @ self.in_band)
        bill = rise * self.energy_mwh + tariff * moved
        # The area beside a straight demand curve, between the two tariffs.
        surplus = -rise * (self.energy_mwh + moved / 2)
        return change, bill[..., 0] + bill[..., 1], surplus[..., 0] + surplus[..., 1]

    def response(self, tariff: Array) -> TariffResponse:
        """The answer to a (classes, 2) tariff of peak and off-peak prices."""
        return TariffResponse(tariff, *(part[:, 0] for part in self._changes(tariff[:, None])))

    def best(self, prices: Array, bend: Array | None = None) -> TariffResponse:
        """The most profitable tariff found at these prices that leaves no class worse off.

        The pool's bounds make profit neither smooth nor concave, so this searches ever finer grids
        and proves no optimum. A class keeps its flat tariff unless another earns more.

        With `bend`, selling x MW earns that times x² less, if all classes move alike.
        """

        def score(peak: Array, off_peak: Array) -> Array:
            tariff = np.stack(np.broadcast_arrays(peak[..., None], off_peak), axis=-1)
            change, bill, surplus = self._changes(tariff.reshape(len(self.flat), -1, 2))
            harm, bought = np.maximum(bill, -surplus), self.period_h * (change @ prices)
            if bend is not None:
                bought += self.period_h * (change**2 @ bend) / self.shares
            # Unfair tariffs rank below all fair ones, and lead the search towards those.
            return np.where(harm > 0, -1e30 * (1 + harm), bill - bought).reshape(off_peak.shape)

        def best_off_peak(peak: Array) -> tuple[Array, Array]:
            return _zoom(lambda off_peak: score(peak, off_peak), self.highest + 0 * peak, rounds=7)

        # One search inside the other follows the edge of fairness, where the best tariff lies.
        peak, _ = _zoom(lambda peak: best_off_peak(peak)[1], self.highest[:, 0], rounds=4)
        off_peak, gain = best_off_peak(peak[:, None])
        useful = (gain > _NEGLIGIBLE_MONEY) & (self.energy_mwh[:, 0] > 0)
        return self.response(np.where(useful, np.column_stack([peak, off_peak]), self.flat[:, 0]))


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
