"""The limits and the price floor of a contract in Asensio and Contreras (2017)."""

from typing import NamedTuple

import numpy as np

from market.core.arrays import Array


class PaperTerms(NamedTuple):
    """What the aggregator can sell, and what it asks for it."""

    limit_mw: Array
    """The most cut, and the most rise, in each period."""
    net_cut_mwh: float
    """How far the day's contracted cuts may exceed its contracted rises."""
    floor: Array
    """Per MW and hour, as (2, periods): for a cut, then for a rise."""


def paper_terms(
    prices: Array, scale: Array, demand_mw: Array, own: float, cross: float, period_h: float = 1.0
) -> PaperTerms:
    """Equations (6) to (8) and (17) to (20), at the `own` and `cross` elasticities.

    Prices are (scenarios, periods), and swing about their row's mean by a share of its `scale`.
    """
    swing = prices - prices.mean(axis=1, keepdims=True)
    # The paper sums, over the other hours, the mean of their demand and this hour's.
    others_mw = ((period_h * len(demand_mw) - 2) * demand_mw + period_h * demand_mw.sum()) / 2
    return PaperTerms(
        cross * others_mw * (np.abs(swing) / scale[:, None]).mean(axis=0),
        own * period_h * float(demand_mw @ (swing / scale[:, None]).mean(axis=0)),
        np.maximum([-swing, swing], 0).mean(axis=1),
    )
