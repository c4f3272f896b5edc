"""From remembered periods to a sample of the residual demand that tomorrow may bring."""

from collections.abc import Sequence

import numpy as np

from agents.best_response.experience import Experience, Likeness
from agents.best_response.stack import DemandSample
from agents.knowledge.traded import TradedDay
from market.core.arrays import NEGLIGIBLE_MW, Array, Ints
from market.disclosure import ENERGY

UNDERCUT = 0.01
"""It asks this much less than a price that a rival has kept from day to day."""
_GRID_PRICES, _MOST_STANDING = 56, 40
_NEAR_PRICE = 0.05
"""A period that the curves do not explain counts half at prices this share away from its own."""


def remembered(day: TradedDay, product: str, names: Sequence[str]) -> dict[str, Array]:
    """What to keep of a day. Arrays by asset follow `names`."""
    rest = day.rest_of_energy if product == ENERGY else day.rest(product)
    own = day.own.orders[product].of([day.own.names.index(name) for name in names])
    offered = own.step_mw > NEGLIGIBLE_MW
    return {
        "net_load_mw": day.net_load_mw,
        "price": rest.price,
        "demand_mw": -np.column_stack((rest.least_mw, rest.net_mw)),
        "sold_mw": own.sold_mw.T,
        "paid": own.paid.T,
        "lowest_ask": np.where(offered, own.price, np.inf).min(axis=0, initial=np.inf),
        "others_mw": day.others_mw,
    }


def prices_to_name(
    past: Experience, costs: Array, low: float, high: float, rng: np.random.Generator
) -> Array:
    """Its costs, the top, just under rivals' standing prices, and a grid for all other rivals.

    The grid moves each day, so that learners do not meet on its points.
    """
    high, periods = max(high, low), len(past["price"]) // len(past)
    scale = max(float(np.median(np.abs(costs))), (high - low) / 100, 1e-6)
    span = np.log1p((high - low) / scale)
    grid = low + scale * np.expm1(span * (np.arange(_GRID_PRICES) + rng.random()) / _GRID_PRICES)
    standing = np.unique(past["price"][-periods:])
    if len(past) > 1:
        standing = np.intersect1d(standing, past["price"][-2 * periods : -periods])
    named = [grid, [low, high]]
    for prices in (standing - UNDERCUT, np.unique(costs)):
        prices = prices[(prices > low) & (prices < high)]
        if len(prices) > _MOST_STANDING:
            cells = (_MOST_STANDING * np.log1p((prices - low) / scale) / span).astype(int)
            prices = prices[np.unique(cells, return_index=True)[1]]
        named.append(prices)
    return np.unique(np.concatenate(named))


def demand_at(past: Experience, rows: Ints, price: Array) -> Array:
    """What those periods' rivals left at each price, as (periods, samples, prices).

    A rival at the very same price is taken to go first.
    """
    used, back = np.unique(rows, return_inverse=True)
    passed = (
        price.searchsorted(past["price"][used]) + (len(price) + 1) * np.arange(len(used))[:, None]
    )
    counts = np.bincount(passed.ravel(), minlength=len(used) * (len(price) + 1))
    steps = counts.reshape(len(used), -1)[:, :-1].cumsum(axis=1)
    return np.asarray(past["demand_mw"][used[:, None], steps][back.reshape(rows.shape)])


def unexplained_at(
    past: Experience, rows: Ints, sold_mw: Array, paid: Array, floor: float, cap: float
) -> Array:
    """How much more was sold at the price paid than those periods' curves left room for."""
    price, near = past["price"][rows], 1e-6 * (1 + np.abs(paid)) + 1e-5
    below, through = ((price <= (paid + by)[..., None]).sum(axis=2) for by in (-near, near))
    most_mw = np.where(paid > floor, past["demand_mw"][rows, below], np.inf)
    least_mw = np.where(paid < cap, past["demand_mw"][rows, through], -np.inf)
    return np.asarray(sold_mw - np.clip(sold_mw, least_mw, most_mw))


def trusted_near(price: Array, demand_mw: Array, like: Likeness, paid: Array) -> DemandSample:
    """A sample in which each period counts most at prices near the one that it really had.

    Far from there its curve is a guess: rivals behind a full line, or with a start to pay for,
    cannot serve what they offer. Only the chance of selling a quantity at a price matters to a
    stack, so the new curves are quantiles of the old ones at each price.
    """
    size = np.abs(price) + np.abs(paid)[..., None] + 1e-6
    apart = 2 * (price - paid[..., None]) / size / _NEAR_PRICE
    weights = like.weights[..., None] / (1 + apart**2)
    order = demand_mw.argsort(axis=1, kind="stable")
    reached = np.take_along_axis(weights, order, axis=1).cumsum(axis=1)
    ranked_mw, count = np.take_along_axis(demand_mw, order, axis=1), 16
    levels = (np.arange(count) + 0.5) / count
    places = np.stack([(reached < level * reached[:, -1:]).sum(axis=1) for level in levels], axis=1)
    quantiles_mw = np.take_along_axis(ranked_mw, places, axis=1)
    # What can be sold at a price can be sold at any lower one.
    falling_mw = np.maximum.accumulate(quantiles_mw[..., ::-1], axis=2)[..., ::-1]
    return DemandSample(price, falling_mw, np.full((len(demand_mw), count), 1 / count))
