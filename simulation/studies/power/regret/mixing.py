"""One offer pieced together from many: in each period, the one that did best at such a net load."""

from collections.abc import Sequence

import numpy as np

from market.core.arrays import Array, Ints
from market.core.rules import Rules
from market.core.time_axis import TimeAxis
from market.offers import Offer, UnitOffer, WindOffer

_NEAREST_SHARE, _LEAST_HOURS = 0.15, 4
_PROOF = 1.0
"""A deviation is judged by its mean gain less this many standard errors."""


def best_by_state(gains: Array, seen_mw: Array, net_load_mw: Array, axis: TimeAxis) -> Ints:
    """For each period, a row of `gains`, whose columns are other days' periods at `seen_mw`."""
    hours = max(_LEAST_HOURS, round(_NEAREST_SHARE * len(seen_mw) / axis.per_hour))
    apart_mw = np.abs(net_load_mw[:, None] - seen_mw).round(6)
    near = gains[:, apart_mw.argsort(axis=1, kind="stable")[:, : hours * axis.per_hour]]
    assured = near.mean(axis=2) - _PROOF * near.std(axis=2) / np.sqrt(hours)
    return np.asarray(assured.round(6).argmax(axis=0))


def mixed(made: Offer, options: Sequence[Offer], rules: Rules) -> Offer:
    """`options` has an offer of the asset for each period. Other kinds stay as they were made."""

    def joined(arrays: Sequence[Array]) -> Array:
        return np.stack([each[..., t] for t, each in enumerate(arrays)], axis=-1)

    if isinstance(made, UnitOffer):
        units = [each for each in options if isinstance(each, UnitOffer)]
        return made.changed(
            block_price=joined([unit.block_price for unit in units]),
            available_mw=joined([unit.available_mw for unit in units]),
            reserve_price={
                product: joined([unit.reserve_price.get(product, price) for unit in units])
                for product, price in made.reserve_price.items()
            },
        )
    if not isinstance(made, WindOffer):
        return made
    farms = [each for each in options if isinstance(each, WindOffer)]
    if any(farm.quantity_mw is not None for farm in farms):
        made = made.changed(quantity_mw=joined([farm.offered_mw for farm in farms]))
    if all(farm.ask_price is None for farm in farms):
        return made.changed(ask_price=None)
    asks = [np.maximum(farm.step_price(rules), rules.floor) for farm in farms]
    steps = np.arange(max(map(len, asks)))
    return made.changed(ask_price=joined([ask[steps * len(ask) // len(steps)] for ask in asks]))
