"""Day-ahead prices around today, as any agent can foresee them."""

from typing import Any

import numpy as np

from agents.knowledge.expectations import Expectations
from agents.knowledge.observation import Observation
from market.core.arrays import Array, read_only


def price_outlook(observation: Observation[Any], bus: str) -> Array:
    """Yesterday's prices, and then those expected today and tomorrow."""

    def make() -> Array:
        history, periods = observation.history, observation.axis.day_periods
        expected = np.resize(Expectations(observation, bus).price, 2 * periods)
        past = history.days[-1].at(bus) if history.days else expected[:periods]
        return read_only(np.concatenate((past, expected)))

    return observation.history.derived(("outlook", bus), make)
