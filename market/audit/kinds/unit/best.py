"""The output that earns a unit most at given prices, with its commitment fixed."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from market.audit.kinds.unit.facts import Units, before
from market.core.arrays import Array, Bools


def best_output_mw(
    units: Units, rows: Bools, offer: Array, on: Array, keep_last: bool = False
) -> Array:
    """For `rows`, at these block prices; the others keep their awards, as do ties."""
    awarded_mw, margin = units.scheduled_mw, units.ahead.paid - offer
    low_mw, high_mw = np.maximum(units.min_mw * on, units.must_mw), units.most_mw * on
    if keep_last:
        low_mw[:, -1] = high_mw[:, -1] = awarded_mw[:, -1]
    gaining_mw, even_mw = (
        ((margin > least) * units.size_mw).sum(axis=0) for least in (1e-7, -1e-7)
    )
    mw = np.minimum(np.maximum(awarded_mw, gaining_mw), even_mw)
    mw = np.where(rows[:, None], np.minimum(np.maximum(mw, low_mw), high_mw), awarded_mw)
    if not units.ramped:
        return mw
    rise_mw, fall_mw = units.ramps_mw(on, as_whole=True)
    rose_mw = mw - before(units.was_mw, mw)
    too_fast = (np.maximum(rose_mw - rise_mw, -rose_mw - fall_mw) > 1e-7).any(axis=1)
    for row in np.flatnonzero(rows & too_fast).tolist():
        limits = np.array([table[row] for table in (low_mw, high_mw, rise_mw, fall_mw)])
        tops_mw, margins = units.top_mw[:, row, 0].tolist(), margin[:, row].T.tolist()
        mw[row] = ramped_path_mw(float(units.was_mw[row, 0]), tops_mw, margins, limits.T.tolist())
    return mw


def ramped_path_mw(
    first_mw: float,
    tops_mw: Sequence[float],
    margins: Sequence[Sequence[float]],
    limits: Sequence[Sequence[float]],
) -> list[float]:
    """Exact. Each period has a margin for each block, and a least and most output, rise and fall.

    The most that can be earned up to a period is concave in that period's output, so it is kept
    as its corners and the slopes between them. A ramp parts it at its peak.
    """
    corners, slopes, peaks = [first_mw], list[float](), []
    peak, last_block = 0, len(tops_mw) - 1
    for margin, (low_mw, high_mw, rise_mw, fall_mw) in zip(margins, limits, strict=True):
        corners = [c - fall_mw for c in corners[: peak + 1]] + [c + rise_mw for c in corners[peak:]]
        slopes.insert(peak, 0.0)
        high_mw = min(high_mw, max(corners[-1], low_mw))
        low_mw = min(max(low_mw, corners[0]), high_mw)
        inside = {mw for mw in (*corners, *tops_mw) if low_mw < mw < high_mw}
        cut = sorted({low_mw, high_mw, *inside})
        slopes = [
            slopes[bisect_right(corners, mw) - 1]
            + margin[min(bisect_left(tops_mw, top), last_block)]
            for mw, top in pairwise(cut)
        ]
        corners, peak = cut, sum(slope > 0 for slope in slopes)
        peaks.append(corners[peak])
    for period in range(len(peaks) - 1, 0, -1):
        mw, (*_, rise_mw, fall_mw) = peaks[period], limits[period]
        peaks[period - 1] = min(max(peaks[period - 1], mw - rise_mw), mw + fall_mw)
    return peaks


def energy_margin(units: Units, offer: Array, mw: Array) -> Array:
    """What this output earns over its blocks at day-ahead prices, by unit and period."""
    return np.asarray(
        units.period_h * ((units.ahead.paid - offer) * units.blocks_mw(mw)).sum(axis=0)
    )
