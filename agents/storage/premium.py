"""The premium with which a store's owner has the operator seek its profit and not the least cost.

The operator schedules a store for what its energy saves the market: the area under the price. The
owner earns the price on its whole position. The premium is the slope of the difference, so an
operator who takes it off the price does what the owner would, but knows the day's true offers.
"""

from collections.abc import Callable

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array, Ints

STEPS = 24
_HALF = np.linspace(0, 1, 321) ** 1.5
SHARES = np.concatenate((-_HALF[:0:-1], _HALF))
"""Of the stores' power, from full charge to full discharge."""
_BEYOND = np.linspace(0, 1, 17)[1:]
_NEAR_USUAL = 0.03
"""The share of their power, around their usual position, within which steps are finest."""


def blurred_prices(price: Callable[[Array], Array], mw: Array, blur_mw: float) -> Array:
    """The mean price within `blur_mw` of each rising net injection, as (injections, periods)."""
    if blur_mw < NEGLIGIBLE_MW:
        return price(mw[:, None])
    wide_mw = np.concatenate((mw[0] - blur_mw * _BEYOND[::-1], mw, mw[-1] + blur_mw * _BEYOND))
    areas = _areas(price(wide_mw[:, None]), wide_mw).cumsum(axis=0)
    areas = np.vstack((0 * areas[0], areas))
    within = [np.diff(np.interp([mw - blur_mw, mw + blur_mw], wide_mw, a), axis=0) for a in areas.T]
    return np.concatenate(within).T / (2 * blur_mw)


def _areas(prices: Array, mw: Array) -> Array:
    return (prices[1:] + prices[:-1]) / 2 * np.diff(mw)[:, None]


def premium_steps(
    mw: Array, prices: Array, others_mw: Array, usual_mw: Array
) -> tuple[Array, Array]:
    """Where the premium steps up, as `SHARES`, and each step's premium.

    `mw` is the stores' net injection at each of `SHARES`, and `prices` those expected there.
    """
    from scipy.optimize import isotonic_regression

    width_mw = np.maximum(np.diff(mw), 1e-12)
    position_mw = (mw[1:] + mw[:-1])[:, None] / 2 + others_mw
    slopes = -np.diff(prices, axis=0) * position_mw / width_mw[:, None]
    shares, premium = np.zeros((STEPS - 1, len(usual_mw))), np.zeros((STEPS, len(usual_mw)))
    spread = max(np.ptp(prices[len(_HALF) - 1]), 1e-2 * np.abs(prices[len(_HALF) - 1]).max(), 1e-3)
    for t, slope in enumerate(slopes.T):
        rising = isotonic_regression(slope, weights=width_mw).x  # an offer must be convex
        edges = _edges(rising, np.abs(mw[1:-1] - usual_mw[t]) / (mw[-1] - mw[0]), spread)
        bounds = np.concatenate(([0], edges, [len(rising)]))
        sums = np.append(0, (rising * width_mw).cumsum())[bounds]
        size_mw = np.diff(np.append(0, width_mw.cumsum())[bounds])
        mean = np.diff(sums) / np.maximum(size_mw, 1e-12)
        premium[:, t] = np.where(size_mw > NEGLIGIBLE_MW, mean, rising[bounds[:-1]])
        shares[:, t] = SHARES[edges]
    return shares, np.maximum.accumulate(premium, axis=0)


def _edges(premium: Array, distance: Array, spread: float) -> Ints:
    """A few places to step up: at idle, where the premium jumps, and near the usual position.

    A premium that has risen by more than the day's `spread` of prices stops any further trade, so
    what it does from there on hardly counts.
    """
    telling = np.arctan((premium - premium[distance.argmin()]) / spread)
    weights = (np.sqrt(np.diff(telling).clip(0)) / (distance + _NEAR_USUAL)).cumsum()
    chosen = 1 + weights.searchsorted(weights[-1] * (np.arange(STEPS - 2) + 0.5) / (STEPS - 2))
    return np.sort(np.append(chosen, len(_HALF) - 1))
