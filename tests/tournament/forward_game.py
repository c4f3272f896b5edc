"""Allaz and Vila's game (1993): two equal firms sell forward, and then choose quantities."""

import numpy as np

from simulation import tournament
from tests.studies.markets import market, unit

INTERCEPT, COST = 120, 20
"""The demand price is the intercept less the quantity, as a mean over the day's hours."""
CAPACITY_MW = 57
"""It binds nowhere. With more, one firm's capacity and the other's cover could meet all demand at
cost, and neither would gain by withholding: a second equilibrium, which the theory lacks."""
FORWARD_MW, PRICE = (INTERCEPT - COST) / 5, (INTERCEPT + 4 * COST) / 5


def label(forward_mw):
    return f"best_response:chooses=quantities:forward_mw={forward_mw:g}"


def play(forwards_mw, seeds, days, **more):
    """Demand differs by hour, so that a firm cannot just repeat one quantity."""
    firms = [unit("A", CAPACITY_MW, COST), unit("B", CAPACITY_MW, COST)]
    case = market(firms, np.linspace(0, 10, 24).tolist(), price_cap=INTERCEPT)
    top = INTERCEPT - 5
    steps = np.arange(0.25, top, 0.5).tolist()
    case["loads"][0]["bids"] = [{"mw": 0.5, "price": top - mw} for mw in steps]
    return tournament(case, "A,B", list(map(label, forwards_mw)), seeds, days, **more)


def hourly_profits(forwards_mw):
    """The closed form, by a firm's own forward sale and its rival's."""
    own, rival = np.meshgrid(forwards_mw, forwards_mw, indexing="ij")
    return (INTERCEPT - COST + 2 * own - rival) * (INTERCEPT - COST - own - rival) / 9
