"""Value at risk and conditional value at risk of a cost. For a profit, negate in and out."""

import numpy as np

from market.core.arrays import Array


def tail_weights(costs: Array, probabilities: Array, alpha: float) -> Array:
    """The weight of each scenario in the worst 1 - alpha of outcomes. They sum to one."""
    order = np.argsort(-costs, kind="stable")
    reached = np.minimum(np.cumsum(probabilities[order]), 1 - alpha)
    weights = np.empty(len(costs))
    weights[order] = np.diff(reached, prepend=0.0) / (1 - alpha)
    return weights


def cvar(costs: Array, probabilities: Array, alpha: float) -> float:
    """The mean cost of the worst 1 - alpha of outcomes."""
    return float(tail_weights(costs, probabilities, alpha) @ costs)


def value_at_risk(costs: Array, probabilities: Array, alpha: float) -> float:
    """The least cost that is not exceeded with probability alpha."""
    order = np.argsort(costs, kind="stable")
    place = np.searchsorted(np.cumsum(probabilities[order]), alpha - 1e-12)
    return float(costs[order[min(int(place), len(costs) - 1)]])
