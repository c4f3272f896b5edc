"""The rewards for which an aggregator's customers cut their load."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from market.core.arrays import Array, Ints
from scenarios.demand_response.customers import Customers


@dataclass(frozen=True)
class RewardCurve:
    """Each class's pool in equal steps. Step 0 calls nothing.

    Everything that a class cuts in a period is paid the reward of the highest step called.
    """

    step_mw: Array
    """The size of one step, as (classes, periods)."""
    rewards: Array
    """The reward and true cost of each step from the first, per MWh, as (classes, steps)."""
    period_h: float

    @classmethod
    def of(cls, customers: Customers, pool_mw: Array, period_h: float) -> Self:
        step_mw = np.outer(customers.shares(), pool_mw) / customers.steps
        return cls(step_mw, customers.rewards(), period_h)

    @property
    def marginal_rewards(self) -> Array:
        """What each further step adds, since it also raises the reward of those before it."""
        return np.diff(self.rewards * np.arange(1, self.rewards.shape[1] + 1), prepend=0)

    def reward(self, steps: Ints) -> Array:
        """The reward per MWh when these (classes, periods) steps are called."""
        padded = np.hstack([np.zeros((len(self.rewards), 1)), self.rewards])
        return padded[np.arange(len(padded))[:, None], steps]

    def reward_for(self, asked_mw: Array) -> Array:
        """The reward per MWh when these (classes, periods) cuts are asked."""
        top = np.ceil(asked_mw / np.maximum(self.step_mw, 1e-12) - 1e-6)
        return self.reward(np.clip(top, 0, self.rewards.shape[1]).astype(np.int64))

    def paid_and_true_cost(self, asked_mw: Array, participation: Array) -> tuple[Array, Array]:
        """By class, the rewards for a day's cuts, and their cost: the area under the curve."""
        steps, count = asked_mw / np.maximum(self.step_mw, 1e-12), self.rewards.shape[1]
        filled = np.clip(steps[..., None] - np.arange(count), 0, 1)
        area = (filled * self.rewards[:, None]).sum(axis=2) * self.step_mw
        paid = np.vecdot(participation * asked_mw, self.reward_for(asked_mw))
        return self.period_h * paid, self.period_h * np.vecdot(participation, area)
