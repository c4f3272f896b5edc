"""Settling what is still owed or stored when a run ends. It never enters the ledger, so the run
can be extended."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from agents.knowledge.history import ENERGY_PRICES, History
from market.offers.base import Offer, State

END_OF_RUN = "end_of_run"
PRICE_DAYS = 7
"""A whole week, so that neither a weekend nor one day's offers decide the price."""


def closing_prices(history: History) -> dict[str, float]:
    """Each bus's mean day-ahead price over the last days."""
    days = list(history.days)[-PRICE_DAYS:]
    means = np.mean([day.energy[ENERGY_PRICES.index("day_ahead")] for day in days], axis=(0, 2))
    return {bus: float(means[row]) for bus, row in days[-1].buses.items()}


def end_of_run(
    truths: Iterable[Offer],
    before: Mapping[str, State],
    after: Mapping[str, State],
    prices: Mapping[str, float],
) -> dict[str, float]:
    """What each owner would earn by trading its assets back to their states `before`.

    `truths` are the truthful offers of the first day counted. Owners with nothing are left out.
    """
    earned = defaultdict[str, float](float)
    for truth in truths:
        states = (before.get(truth.name, {}), after.get(truth.name, {}))
        earned[truth.owner] += truth.carried_value(*states, prices[truth.bus])
    return {owner: amount for owner, amount in sorted(earned.items()) if abs(amount) > 1e-6}
