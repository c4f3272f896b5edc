"""How much a wind producer should offer when it pays for its own imbalance."""

import numpy as np
from numpy.typing import ArrayLike

from agents.cvar_program import CvarProgram, Profit
from market.core.arrays import Array, Ints
from market.core.errors import InputError

_TIE_BREAK = 1e-6
"""A pull towards the median, per MWh, that decides only where every offer earns the same."""


def best_quantile(price: ArrayLike, surplus_price: ArrayLike, deficit_price: ArrayLike) -> Array:
    """The quantile of its wind that a risk-neutral producer offers: (p - s) / (d - s) in [0, 1].

    Where a surplus is paid no less than a deficit is charged, the best offer is an extreme one,
    or the median if all offers earn the same.
    """
    gain = np.subtract(price, surplus_price, dtype=float)
    loss = np.subtract(deficit_price, price, dtype=float)
    spread = gain + loss
    penalised = spread > 1e-9
    inside = np.clip(gain / np.where(penalised, spread, 1.0), 0.0, 1.0)
    return np.where(penalised, inside, 0.5 + 0.5 * np.sign(np.round(gain - loss, 9)))


def weighted_quantile(scenarios: Array, probabilities: Array, level: ArrayLike) -> Array:
    """For each period of (scenarios, periods), the least value reached with probability `level`."""
    possible = probabilities > 0
    values, weights = scenarios[possible], probabilities[possible]
    order = np.argsort(values, axis=0, kind="stable")
    reached = np.cumsum(weights[order], axis=0) / weights.sum()
    place = np.minimum((reached < np.asarray(level) - 1e-12).sum(axis=0), len(values) - 1)
    periods = np.arange(values.shape[1])
    return np.asarray(values[order[place, periods], periods], dtype=float)


def cvar_offer(
    wind_mw: Array,
    probabilities: Array,
    prices: Array,
    surplus_prices: Array,
    deficit_prices: Array,
    capacity_mw: float,
    alpha: float,
    beta: float,
    *,
    joint: bool = False,
) -> Array:
    """The offer by period that maximises (1 - beta) * mean + beta * CVaR of the day's profit.

    This is the producer of Asensio and Contreras (2017) without a contract. Wind and prices are
    (scenarios, periods). Each wind scenario meets every price scenario, and those are equally
    likely. With `joint`, it meets only the price scenario in the same row. The length of a period
    scales every profit alike, so it does not change the offer.
    """
    price, surplus, deficit = np.broadcast_arrays(
        *np.atleast_2d(prices, surplus_prices, deficit_prices)
    )
    for row, period in np.argwhere(deficit < surplus - 1e-9):
        raise InputError(
            f"deficit_prices[{row}][{period}]: {deficit[row, period]:g} is below the surplus "
            f"price, {surplus[row, period]:g}, which would reward any imbalance"
        )
    if joint:
        wind_of = price_of = np.arange(len(wind_mw))
    else:
        wind_of, price_of = np.divmod(np.arange(len(wind_mw) * len(price)), len(price))
    chance = probabilities[wind_of] / probabilities[wind_of].sum()

    # Profit is concave, and linear between sorted wind scenarios. With a column for each such
    # segment, the segments fill in order by themselves and need no rows.
    edges = np.pad(np.sort(np.clip(wind_mw, 0, capacity_mw), axis=0), ((1, 1), (0, 0)))
    edges[-1] = capacity_mw
    starts, lengths = edges[:-1], np.diff(edges, axis=0)
    short = wind_mw[:, None, :] <= starts
    gain, spread = price - surplus, deficit - surplus
    wind, pair_gain, pair_spread = wind_mw[wind_of], gain[price_of], spread[price_of]

    def slopes(pairs: Ints) -> Array:
        slope = pair_gain[pairs, None] - pair_spread[pairs, None] * short[wind_of[pairs]]
        return np.asarray(slope.reshape(len(pairs), -1))

    def variable(filled: Array) -> Array:
        offer = filled.reshape(lengths.shape).sum(axis=0)
        return np.asarray(pair_gain @ offer - (pair_spread * np.maximum(offer - wind, 0)).sum(1))

    spread_by_wind = (chance[:, None] * pair_spread).reshape(len(wind_mw), -1, wind.shape[1]).sum(1)
    mean = chance @ pair_gain - np.einsum("wt,wkt->kt", spread_by_wind, short)
    below_median = starts < weighted_quantile(wind_mw, probabilities, 0.5)
    mean = (1 - beta) * mean + np.where(below_median, _TIE_BREAK, -_TIE_BREAK)
    filled = (lengths * (mean > 0)).ravel()
    if beta > 0:
        program = CvarProgram()
        program.columns(lengths)
        fixed = (surplus[price_of] * wind).sum(axis=1)
        profit = Profit(chance, fixed, mean.ravel(), slopes, variable)
        filled, _ = program.maximise(profit, alpha, 1.0, beta, guess=filled)
    return np.asarray(np.clip(filled.reshape(lengths.shape).sum(axis=0), 0, capacity_mw))
