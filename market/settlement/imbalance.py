"""Imbalance rules: the price paid for a surplus, and the price charged for a deficit."""

from collections.abc import Callable

import numpy as np

from market.core.arrays import Array
from market.core.registry import Registry
from market.core.rules import Imbalance

ImbalanceRule = Callable[[Array, Array, Imbalance], tuple[Array, Array]]
IMBALANCE_RULES: Registry[ImbalanceRule] = Registry("imbalance rule")


@IMBALANCE_RULES.register("single")
def single(day_ahead: Array, real_time: Array, settings: Imbalance) -> tuple[Array, Array]:
    """Both directions at the real-time price."""
    return real_time, real_time


@IMBALANCE_RULES.register("dual")
def dual(day_ahead: Array, real_time: Array, settings: Imbalance) -> tuple[Array, Array]:
    """Each direction at the worse of the day-ahead and real-time prices."""
    return np.minimum(day_ahead, real_time), np.maximum(day_ahead, real_time)


@IMBALANCE_RULES.register("factor")
def factor(day_ahead: Array, real_time: Array, settings: Imbalance) -> tuple[Array, Array]:
    """Fixed factors on the day-ahead price, which also penalise when that is negative."""
    size = np.abs(day_ahead)
    return (
        day_ahead - (1 - settings.surplus_factor) * size,
        day_ahead + (settings.deficit_factor - 1) * size,
    )


@IMBALANCE_RULES.register("worst")
def worst(day_ahead: Array, real_time: Array, settings: Imbalance) -> tuple[Array, Array]:
    """Each direction at the worse of the `factor` price and the real-time price."""
    surplus, deficit = factor(day_ahead, real_time, settings)
    return np.minimum(surplus, real_time), np.maximum(deficit, real_time)


def foreseen_charge(
    imbalance_mw: Array, foreseen_mw: Array, price: Array, real_time: Array, settings: Imbalance
) -> Array:
    """What is charged per hour, beyond the rule's `price`, for an imbalance that was foreseen.

    `factor` pays by the day-ahead price, which a party moves by keeping energy out of that market.
    So the part that it foresaw, a surplus if positive, is settled as under `worst`.
    """
    side = np.sign(imbalance_mw) * (settings.rule == "factor")
    known_mw = np.clip(side * foreseen_mw, 0, np.abs(imbalance_mw))
    return np.asarray(known_mw * np.maximum(side * (price - real_time), 0))
