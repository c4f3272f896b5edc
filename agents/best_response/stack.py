"""The offer stack that earns most against a sample of residual demand curves.

A stack meets each curve once, so its profit is a sum of what each block adds at its own price. The
best rising prices then follow by dynamic programming, without trying every stack.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array, Ints, ranks_by_row

_IN_ORDER = 1e-4
"""Blocks that share a price are set this far apart, cheapest first."""
_NEAR_COST = 1e-4
"""What a block pays for each MW and unit of money away from its cost, so that ties go to cost."""


class DemandSample(NamedTuple):
    """What the market would take from one seller."""

    price: Array
    """The prices that it may name, rising."""
    mw: Array
    """At each of them, as (periods, samples, prices). It does not rise with the price."""
    chance: Array
    """Of each sample, as (periods, samples)."""

    def mean(self) -> "DemandSample":
        mw = np.einsum("ts,tsp->tp", self.chance, self.mw)[:, None]
        return DemandSample(self.price, mw, np.ones((len(mw), 1)))


class Stack:
    """A seller's blocks, cheapest first, as (periods, blocks). Profits are for an hour.

    `others_mw` is the rest of the owner's position, on which it is paid the price too.
    """

    def __init__(self, size_mw: Array, cost: Array, others_mw: Array, demand: DemandSample) -> None:
        self.size_mw, self.cost, self._demand = size_mw, cost, demand
        self._others_mw = others_mw[:, None, None]
        nothing = np.zeros((len(size_mw), 1))
        self._edges_mw = np.hstack((nothing, size_mw.cumsum(axis=1)))
        self._spent = np.hstack((nothing, (size_mw * cost).cumsum(axis=1)))

    def best_prices(
        self, as_bid: bool, highest: Array | None = None, hurdle: float = 0.0
    ) -> tuple[Array, Array]:
        """Each block's price, which is at most `highest`, and each period's gain from selling.

        A block stays at its cost unless what it adds there rises by the share `hurdle`.
        """
        price, cost = self._demand.price, self.cost
        gains = self._gains(as_bid)
        at_cost = np.maximum(price.searchsorted(cost + 1e-9) - 1, 0)
        place = np.arange(len(price))
        away = np.where(place == at_cost[..., None], 0, np.abs(price - cost[..., None]))
        gains -= _NEAR_COST * (self.size_mw[..., None] + 1e-3) * away
        own = gains
        if hurdle and self._others_mw.min() < 0:
            # What it saves on forward sales is no margin, and would dwarf any gain from a price.
            long_mw = np.maximum(self._others_mw[:, 0, 0], 0)
            own = Stack(self.size_mw, cost, long_mw, self._demand)._gains(as_bid)
        gains += hurdle * np.maximum(own, 0) * (place == at_cost[..., None])
        # Only a net buyer gains by selling below cost.
        barred = (place < at_cost[..., None]) & (self._others_mw >= 0)
        if highest is not None:
            barred |= (price > highest[..., None]) & (place > at_cost[..., None])
        chosen, gain = _best_rising(np.where(barred, -np.inf, gains))
        # The market shares a tie pro rata, which would run dear blocks in place of cheap ones.
        tied = (chosen[:, :, None] == chosen[:, None]) & (cost[:, :, None] < cost[:, None])
        asked = np.maximum(price[chosen] - _IN_ORDER * tied.sum(axis=2), price[0])
        return np.where(chosen == at_cost, cost, asked), gain

    def best_quantity(self, levels: int) -> tuple[Array, Array]:
        """How much to offer at cost if the rest is withheld, and the gain from selling it."""
        price, demand_mw, chance = self._demand
        most_mw = self._edges_mw[:, -1:]
        useful_mw = np.clip(demand_mw[..., 0].max(axis=1, keepdims=True), NEGLIGIBLE_MW, None)
        step_mw = np.minimum(np.maximum(most_mw, NEGLIGIBLE_MW), useful_mw) / levels
        offered_mw = step_mw * np.arange(1, levels + 1)
        level = (demand_mw / step_mw[..., None] + 1e-6).clip(0, levels).astype(np.int64)
        taking = _at_least(level, levels + 1)[..., 1:]
        spent = np.array(list(map(np.interp, offered_mw, self._edges_mw, self._spent)))
        earned = price[np.maximum(taking - 1, 0)] * (offered_mw[:, None] + self._others_mw)
        # Where it cannot all be sold at a gain, it does as well as the best that can.
        dearest = np.take_along_axis(
            self.cost, ranks_by_row(self._edges_mw[:, 1:-1], offered_mw - 1e-9), axis=1
        )
        whole = (taking > 0) & (price[np.maximum(taking - 1, 0)] >= dearest[:, None] - 1e-9)
        gains = earned - spent[:, None] - self._profit_at_edges[..., :1]
        last = np.maximum(whole.sum(axis=2, keepdims=True) - 1, 0)
        gains = np.where(whole, gains, np.take_along_axis(gains * whole, last, axis=2))
        mean = np.einsum("ts,tsq->tq", chance, gains)
        best = levels - 1 - (mean[:, ::-1] >= mean.max(axis=1)[:, None] - 1e-9).argmax(axis=1)
        periods = np.arange(len(best))
        best_mw = np.where(best == levels - 1, most_mw[:, 0], offered_mw[periods, best])
        return best_mw * (mean[periods, best] > 1e-9), mean[periods, best]

    @cached_property
    def _passed(self) -> Ints:
        """How many edges the demand reaches: 0 if it takes nothing, and b in block b, from 1."""
        demand_mw, edges_mw = self._demand.mw, self._edges_mw - NEGLIGIBLE_MW
        edges_mw[self._edges_mw < 2 * NEGLIGIBLE_MW] = NEGLIGIBLE_MW
        flat_mw = demand_mw.reshape(len(demand_mw), -1)
        return ranks_by_row(edges_mw, flat_mw).reshape(demand_mw.shape)

    @cached_property
    def _reach(self) -> Ints:
        """At how many of the prices the demand reaches each edge."""
        return _at_least(self._passed, self._edges_mw.shape[1] + 1)[..., 1:]

    @cached_property
    def _price_at_edges(self) -> Array:
        return self._demand.price[np.maximum(self._reach - 1, 0)]

    @cached_property
    def _profit_at_edges(self) -> Array:
        sold_mw = self._edges_mw[:, None] + self._others_mw
        return np.asarray(self._price_at_edges * sold_mw - self._spent[:, None])

    def _gains(self, as_bid: bool) -> Array:
        """What each block adds at each price, as (periods, blocks, prices)."""
        (price, demand_mw, chance), (periods, blocks) = self._demand, self.size_mw.shape
        period, sample, place = np.nonzero((self._passed > 0) & (self._passed <= blocks))
        block = self._passed[period, sample, place] - 1
        mw, asked = demand_mw[period, sample, place], price[place]
        part_mw, others_mw = mw - self._edges_mw[period, block], self._others_mw[period, 0, 0]
        if as_bid:
            moved = asked - self._price_at_edges[period, sample, block]
            marginal = (asked - self.cost[period, block]) * part_mw + moved * others_mw
            whole = np.diff(self._price_at_edges) * self._others_mw
        else:
            spent = self._spent[period, block] + self.cost[period, block] * part_mw
            before = self._profit_at_edges[period, sample, block]
            marginal, whole = (
                asked * (mw + others_mw) - spent - before,
                np.diff(self._profit_at_edges),
            )
        cells = (period * blocks + block) * len(price) + place
        size = periods * blocks * len(price)
        summed = np.bincount(cells, chance[period, sample] * marginal, size)
        gains = summed.reshape(periods, blocks, -1) + self._where_whole(chance[..., None] * whole)
        if as_bid:
            taken_mw = self._where_whole(chance[..., None] * self.size_mw[:, None])
            gains += taken_mw * (price - self.cost[..., None])
        return np.asarray(gains)

    def _where_whole(self, amounts: Array) -> Array:
        """The sum of (periods, samples, blocks) over the samples that take a block whole."""
        (periods, blocks), count = self.size_mw.shape, len(self._demand.price) + 1
        first = count * np.arange(periods * blocks).reshape(periods, 1, blocks)
        cells = (first + self._reach[..., 1:]).ravel()
        ends = np.bincount(cells, amounts.ravel(), periods * blocks * count)
        return ends.reshape(periods, blocks, count)[..., :0:-1].cumsum(axis=2)[..., ::-1]


def _at_least(levels: Ints, count: int) -> Ints:
    """For each of `count` levels, how many along the last axis reach it."""
    rows = np.arange(levels[..., 0].size).reshape(*levels.shape[:-1], 1)
    found = np.bincount((count * rows + levels).ravel(), minlength=count * rows.size)
    return found.reshape(*levels.shape[:-1], count)[..., ::-1].cumsum(axis=-1)[..., ::-1]


def _best_rising(gains: Array) -> tuple[Ints, Array]:
    """A place for each block, never below the last block's, with the greatest sum of gains."""
    periods, blocks, places = gains.shape
    for block in range(1, blocks):
        gains[:, block] += np.maximum.accumulate(gains[:, block - 1], axis=1)
    chosen = np.full((periods, blocks + 1), places)
    for block in reversed(range(blocks)):
        allowed = np.arange(places) <= chosen[:, block + 1, None]
        chosen[:, block] = np.where(allowed, gains[:, block], -np.inf).argmax(axis=1)
    return chosen[:, :-1], gains[:, -1].max(axis=1)
