"""What an aggregator earns by calling steps of its customers' reward curves."""

from dataclasses import dataclass

import numpy as np

from market.core.arrays import Array, Ints
from scenarios.demand_response.customers import Customers


@dataclass(frozen=True)
class RewardCurve:
    """Each class's pool in equal steps. Step 0 calls nothing.

    Everything that a class cuts in an hour is paid the reward of the highest step called.
    """

    step_mw: Array
    """The size of one step, as (classes, hours)."""
    rewards: Array
    """The reward and true cost of each step from the first, per MWh, as (classes, steps)."""

    @classmethod
    def of(cls, customers: Customers, pool_mw: Array) -> "RewardCurve":
        """Spread the customers' curves over an hourly pool."""
        return cls(np.outer(customers.shares(), pool_mw) / customers.steps, customers.rewards())

    def reward(self, steps: Ints) -> Array:
        """The reward per MWh when these (classes, hours) steps are called."""
        return _at(self.rewards, steps)

    def delivered_mw(self, steps: Ints, participation: Array) -> Array:
        """The cut of each class in each hour."""
        return participation * steps * self.step_mw

    def paid(self, steps: Ints, participation: Array) -> Array:
        """The rewards paid to each class in each hour."""
        return self.delivered_mw(steps, participation) * self.reward(steps)

    def true_cost(self, steps: Ints, participation: Array) -> Array:
        """What the cut costs each class in each hour: the area under its curve."""
        return participation * self.step_mw * _at(self.rewards.cumsum(axis=1), steps)


def _at(by_step: Array, steps: Ints) -> Array:
    padded = np.hstack([np.zeros((len(by_step), 1)), by_step])
    return padded[np.arange(len(by_step))[:, None], steps]


@dataclass(frozen=True)
class Outlook:
    """Equally likely scenarios of tomorrow. Prices are (hours,) or (scenarios, hours)."""

    participation: Array
    """The share of a requested cut that is delivered, as (scenarios, classes, hours)."""
    prices: Array
    """Day-ahead, per MWh."""
    surplus_prices: Array
    """Paid for a cut above what was sold, per MWh."""
    deficit_prices: Array
    """Charged for a cut that was sold and not delivered, per MWh."""
    recovery_rates: Array | float = 0.0
    """MWh bought back per MWh cut: one number, or one for each scenario."""
    recovery_prices: Array | float = 0.0
    """The price at which each hour's cut is bought back, per MWh."""
