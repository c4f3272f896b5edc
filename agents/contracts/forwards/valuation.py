"""The forward price at which an owner is as well off with the contract as without it."""

from math import ceil
from typing import Any

import numpy as np

from agents.contracts.parties import risk_weights, worth
from agents.knowledge.expectations import Expectations
from agents.knowledge.forecasting import ForecastSettings
from agents.knowledge.observation import Observation
from market.core.arrays import Array
from scenarios.case.contracts import RiskAttitude

_WEEK_DAYS = 7


def expected_prices(
    observation: Observation[Any], bus: str, settings: ForecastSettings, term_days: int
) -> Array:
    """The mean day-ahead price of each period over a term that starts today.

    A forward pays for every spike, so none is left out. Today's forecast says little of a longer
    term, for which the latest whole weeks stand.
    """
    if term_days > 1:
        days = min(_WEEK_DAYS * ceil(term_days / _WEEK_DAYS), settings.history_days)
        return np.asarray(observation.history.prices(bus)[-days:].mean(axis=0))
    whole = settings.model_copy(update={"spike_limit": None})
    return observation.axis.in_day(Expectations(observation, bus, whole).price)


def indifference_price(risk: RiskAttitude, profits: Array, sold_mwh: Array, spot: Array) -> float:
    """Arrays are by equally likely day. `spot` is what the volume fetches day-ahead.

    A buyer's volume and `spot` are negative. What the contract adds is concave and piecewise
    linear in its price, so Newton's steps end on the root exactly.
    """
    chances = np.full(len(profits), 1 / len(profits))
    alone, price = worth(risk, profits, chances), float(spot.sum() / sold_mwh.sum())
    tolerance = 1e-10 * (np.abs(profits).max() + np.abs(spot).max())
    # An owner that weighs only days with no volume is indifferent over a range of prices.
    least_slope = 1e-9 * abs(float(sold_mwh.mean()))
    for _ in range(4 * len(profits)):
        hedged = profits + price * sold_mwh - spot
        weights = risk_weights(risk, hedged, chances)
        gain, slope = float(weights @ hedged) - alone, float(weights @ sold_mwh)
        if abs(gain) <= tolerance or abs(slope) < least_slope:
            break
        price -= gain / slope
    return price
