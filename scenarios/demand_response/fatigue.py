"""Customers who tire of being called, and take part more readily when it has paid them."""

import numpy as np
from pydantic import Field

from market.core.arrays import Array
from market.core.parameters import Parameters

_REWARD_FLOOR = 1.0
"""A gain is relative to the class's mean reward, or to this price if that is lower."""


class Fatigue(Parameters):
    """How participation changes over a run. The form and its defaults are assumed, not measured."""

    loss_per_hour: float = Field(default=0.04, ge=0, le=1)
    """If a whole class is called for one more hour every day, the logarithm of its participation
    falls by this much."""
    reward_response: float = Field(default=0.04, ge=0, le=1)
    """It rises by this much for each hour's worth that the class gains every day. An hour's worth
    is its whole pool, cut for an hour at its mean reward."""
    half_life_days: float = Field(default=14.0, gt=0)
    """The days after which half of a day's effect is left."""

    def goodwill(
        self, before: Array, called_h: Array, gain_per_mw: Array, mean_reward: Array
    ) -> Array:
        """By class, the logarithm of tomorrow's participation over that which the case states.

        `gain_per_mw` is the day's rewards less their true cost, for each MW of the class's pool.
        """
        gained_h = gain_per_mw / np.maximum(mean_reward, _REWARD_FLOOR)
        today = self.reward_response * gained_h - self.loss_per_hour * called_h
        return np.asarray(today + (before - today) * 0.5 ** (1 / self.half_life_days))
