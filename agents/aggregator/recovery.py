"""When a pool can be cut, when that energy returns, and what it then costs."""

import numpy as np

from market.core.arrays import Array, Ints
from market.offers import DemandReserve


def kept_share(rate: float) -> float:
    """How much later consumption a MWh brought forward replaces. No round trip makes energy."""
    return min(rate, 1 / rate) if rate else 0.0


def strict_recovery_mw(terms: DemandReserve, returning_mw: Array, cutting: Array) -> Array:
    """Each cut's energy, spread evenly over the periods straight after it ends, up to midnight."""
    at_end_mw = np.bincount(_cut_ends(terms, cutting), returning_mw, len(cutting))
    window = np.append(0.0, np.full(terms.recovery_periods, 1 / terms.recovery_periods))
    return np.asarray(np.convolve(at_end_mw, window)[: len(cutting)], dtype=float)


def best_cuts(terms: DemandReserve, worth: Array) -> Array:
    """1 in the periods to cut in together. Strict cuts are taken whole, the most valuable first.

    `worth` is by period. For strict cuts it may have a row for each delay until the cut's end.
    """
    if not (rest := terms.recovery_periods):
        return terms.possible_periods(worth)
    cutting = np.zeros(worth.shape[-1])
    starts = np.arange(len(cutting)) - np.arange(terms.axis.per_hour)[:, None]
    added = np.take_along_axis(np.broadcast_to(worth, starts.shape), starts.clip(0), axis=1)
    totals = np.where((starts >= 0) & (added > 0), added, -np.inf).cumsum(axis=0)
    for place in np.argsort(-totals, axis=None, kind="stable")[: (totals > 0).sum()]:
        first, end = starts.flat[place], place % len(cutting) + 1
        rested = not cutting[max(first - rest, 0) : end + rest].any()
        if rested and cutting.sum() + end - first <= terms.most_cut_periods:
            cutting[first:end] = 1
    return cutting


def price_after(periods: int, paid: Array, day_ahead: Array) -> Array:
    """The mean of `paid` over this many periods straight after each. Tomorrow's is today's mean."""
    later = np.append(paid[1:], np.full(periods, day_ahead.mean()))
    return np.asarray(np.convolve(later, np.full(periods, 1 / periods), "valid"), dtype=float)


def late_recovery_price(
    terms: DemandReserve, day_ahead: Array, deficit: Array, cutting: Array | float = 0.0
) -> Array:
    """Recovery that was not bought ahead is an imbalance if it is strict, or else waits a day."""
    if terms.recovery_h is None:
        return np.full(len(day_ahead), day_ahead.mean())
    return price_after(terms.recovery_periods, deficit, day_ahead)[_cut_ends(terms, cutting)]


def _cut_ends(terms: DemandReserve, cutting: Array | float) -> Ints:
    """The last period of each period's cut. One not yet planned is taken to end with its hour."""
    periods, per_hour = np.arange(terms.axis.day_periods), terms.axis.per_hour
    cut = np.broadcast_to(cutting, periods.shape) > 0
    last = np.flatnonzero(cut & ~np.append(cut[1:], False))
    ends = periods - periods % per_hour + per_hour - 1
    ends[cut] = last[np.searchsorted(last, periods[cut])]
    return ends
