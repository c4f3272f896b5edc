"""What is known of a pool whose customers are paid against a measured baseline."""

from dataclasses import dataclass

from market.core.arrays import Array
from market.core.awards import Outcome
from market.core.frozen import Frozen


@dataclass(frozen=True, kw_only=True, eq=False)
class Metering(Frozen):
    """The baseline's rule, and what meters and customers remember. Days run from the oldest."""

    days: int
    """How many of the latest quiet days count."""
    highest_days: int
    """How many of those are averaged."""
    adjustment_periods: int
    """The baseline moves by its mean error in these periods before the day's first call."""
    adjustment_cap: float
    """The largest such move, as a share of the baseline in those periods."""
    inflation_share: float
    """The most that customers add to their load, as a share of it."""
    inflation_value: float
    """What a MWh of that is worth to them."""
    energy_price: float
    """The reward for a MWh cut at short notice."""
    quiet_mw: Array
    """The load on the latest quiet days, as (days, classes, periods of the day)."""
    quiet_raised: Array
    """1 where that load was inflated."""
    quiet_prices: Array
    """The day-ahead prices of those days."""
    latest_prices: Array
    """Those of as many of the latest days, quiet or not."""
    event_gains: Array
    """For each day remembered, what one MW more on every quiet day would have earned each class in
    an hour, if a cut was asked day-ahead. Other days have zeros."""


@dataclass(frozen=True, kw_only=True)
class PoolOutcome(Outcome):
    """What a pool brings to real time, class by class. Arrays are (classes, periods)."""

    shares: Array
    """Each class's part of the load and of the pool, as a column."""
    pool_mw: Array
    """Each class's flexible load."""
    uncut_mw: Array
    """Its load with no cut, before any inflation and the recovery of the operator's calls."""
    inflation_mw: Array
    """The load that it added to raise its baseline."""
    asked_mw: Array
    """The cut asked of it day-ahead."""
    reward: Array
    """What that cut is paid, per MWh."""
    standing_by_mw: Array
    """The rest of its flexible load, on which calls at short notice fall alike."""
    participation: Array
    """The share of any cut asked that it delivers."""
