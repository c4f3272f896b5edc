"""When the energy of a cut returns, and what it then costs."""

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


def late_recovery_price(
    terms: DemandReserve, day_ahead: Array, paid: Array, cutting: Array | float = 0.0
) -> Array:
    """By the period of the cut: the mean of `paid` over a strict recovery. Flexible recovery that
    was not bought today, and any after midnight, costs today's mean price."""
    if not (periods := terms.recovery_periods):
        return np.full(len(day_ahead), day_ahead.mean())
    later = np.append(paid[1:], np.full(periods, day_ahead.mean()))
    after = np.asarray(np.convolve(later, np.full(periods, 1 / periods), "valid"), dtype=float)
    return after[_cut_ends(terms, cutting)]


def _cut_ends(terms: DemandReserve, cutting: Array | float) -> Ints:
    """The last period of each period's cut. One not yet planned is taken to end with its hour."""
    periods, per_hour = np.arange(terms.axis.day_periods), terms.axis.per_hour
    cut = np.broadcast_to(cutting, periods.shape) > 0
    last = np.flatnonzero(cut & ~np.append(cut[1:], False))
    ends = periods - periods % per_hour + per_hour - 1
    ends[cut] = last[np.searchsorted(last, periods[cut])]
    return ends
