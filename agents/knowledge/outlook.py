"""Day-ahead prices around today, as any agent can foresee them."""

from typing import Any

import numpy as np

from agents.knowledge.expectations import Expectations
from agents.knowledge.observation import Observation
from market.core.arrays import Array, read_only
from market.disclosure import PublishedCurves

CURVES_READ = 3
"""More days would steady the forecast, and follow fuel prices and outages more slowly."""


def price_outlook(observation: Observation[Any], bus: str) -> Array:
    """Yesterday's prices, and then those expected today and tomorrow.

    They are what the latest published curves would give at the forecast net load, or the plain
    forecast before any curve is published. Past the look-ahead, the day before repeats.
    """
    history, rules, periods = observation.history, observation.rules, observation.axis.day_periods

    def make() -> Array:
        if curves := list(history.curves)[-CURVES_READ:]:
            found = [_price_at(day, observation.net_load_mw[: 2 * periods]) for day in curves]
            expected = np.clip(found, rules.floor, rules.cap).mean(axis=0)
        else:
            expected = Expectations(observation, bus).price[: 2 * periods]
        expected = np.concatenate((expected, expected[len(expected) - periods : periods]))
        past = history.days[-1].at(bus) if history.days else expected[:periods]
        return read_only(np.concatenate((past, expected)))

    return history.derived(("outlook", bus), make)


def _price_at(day: PublishedCurves, net_load_mw: Array) -> Array:
    """Each period reads the curve of that day's period whose net load was nearest."""
    like = np.abs(net_load_mw[:, None] - day.net_load_mw).argmin(axis=1)
    more_mw = net_load_mw - day.net_load_mw[like]
    steps = (day.energy.net_mw[like] < more_mw[:, None]).sum(axis=1)
    return np.asarray(day.energy.price[like, np.minimum(steps, day.energy.price.shape[1] - 1)])
