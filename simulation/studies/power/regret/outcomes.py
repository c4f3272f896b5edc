"""What a firm's units would sell, and at what price, against the rest of a merit order.

It shares no code with the strategies that it is there to judge.
"""

from typing import NamedTuple

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array

IN_TURN = 1e-5
"""Blocks that would ask one price ask this much apart, so that the cheaper is taken first."""


class Rivals(NamedTuple):
    """One past period. Prices rise, and `reached_mw` starts at zero, before the first."""

    price: Array
    reached_mw: Array

    def offered_mw(self, price: Array) -> tuple[Array, Array]:
        """What they offer below each price, and up to it."""
        below, through = self.price.searchsorted(price), self.price.searchsorted(price, "right")
        return self.reached_mw[below], self.reached_mw[through]

    def asked(self, mw: Array, cap: float) -> Array:
        """The price of their last MW, if they supply this much."""
        prices = np.concatenate(([-np.inf], self.price, [cap]))
        return np.minimum(prices[self.reached_mw.searchsorted(mw - NEGLIGIBLE_MW)], cap)


class FloorChoices:
    """One period's offers for blocks in merit order, in three families.

    - The blocks up to an edge at cost, and the rest at no less than a floor.
    - A quantity at cost, and the rest withheld.
    - The blocks up to an edge at no more than `low`, as suits a firm that has sold too much.
    """

    def __init__(self, cost: Array, size_mw: Array, floors: Array, low: float, steps: int) -> None:
        self.cost, self.size_mw, self.floors, self.low = cost, size_mw, floors, low
        self._edges_mw = np.append(0, size_mw.cumsum())
        self._spent = np.append(0, (cost * size_mw).cumsum())
        places = np.linspace(0, len(cost), min(len(cost), 2 * steps) + 1)
        self._cheap = places.round().astype(int)
        self._cheap_mw = self._edges_mw[self._cheap]
        self._kept_mw = np.linspace(self._edges_mw[-1], 0, 8 * steps + 1)

    def offer(self, choice: int) -> tuple[Array, Array]:
        """The price and the size of each block."""
        rank, floored = np.arange(len(self.cost)), len(self._cheap) * len(self.floors)
        if choice < floored:
            edge, floor = divmod(choice, len(self.floors))
            raised = np.maximum(self.cost, self.floors[floor] - IN_TURN * (len(rank) - rank))
            return np.where(rank < self._cheap[edge], self.cost, raised), self.size_mw
        if (choice := choice - floored) < len(self._kept_mw):
            return self.cost, np.clip(self._kept_mw[choice] - self._edges_mw[:-1], 0, self.size_mw)
        lowered = rank < self._cheap[choice - len(self._kept_mw)]
        price = np.minimum(self.cost, self.low + IN_TURN * (1 + rank))
        return np.where(lowered, price, self.cost), self.size_mw

    def cost_of(self, mw: Array) -> Array:
        return np.asarray(np.interp(mw, self._edges_mw, self._spent))

    def cleared(self, rivals: list[Rivals], need_mw: Array, cap: float) -> tuple[Array, Array]:
        """The price, and what it sells, as (past periods, choices).

        Its share of a tie at its own cost is not always exact, and earns nothing either way.
        """
        need_mw, blocks = need_mw[:, None], len(self.cost)
        named = np.concatenate((self.cost, self.floors, [self.low]))
        below_mw, through_mw = np.array([each.offered_mw(named) for each in rivals]).swapaxes(0, 1)
        left_mw, tied_mw = need_mw - below_mw, through_mw - below_mw
        own_below_mw, own_through_mw = (
            self._edges_mw[self.cost.searchsorted(named, side)] for side in ("left", "right")
        )
        shares = _share(left_mw - own_below_mw, tied_mw + own_through_mw - own_below_mw)
        taken_mw = shares[:, :blocks] * self.size_mw
        true_mw = taken_mw.sum(axis=1, keepdims=True)
        # At cost it sells up to a limit, and under cost it pushes its blocks in.
        limits_mw = np.concatenate((self._cheap_mw, self._kept_mw))
        pushed_mw = np.maximum(true_mw, np.minimum(self._cheap_mw, (left_mw - tied_mw)[:, -1:]))
        sold_mw = np.hstack((true_mw, np.minimum(limits_mw, true_mw), pushed_mw))
        pairs = zip(rivals, need_mw - sold_mw, strict=True)
        price = np.array([each.asked(mw, cap) for each, mw in pairs])
        dearest = np.where(taken_mw > NEGLIGIBLE_MW, self.cost, -np.inf).max(axis=1, keepdims=True)
        price = np.maximum(price, np.where(sold_mw > true_mw, self.low, np.minimum(dearest, cap)))
        price = np.where(np.isfinite(price), price, self.low)

        edges, at = slice(1, 1 + len(self._cheap)), slice(blocks, -1)
        before_mw = np.minimum(self._cheap_mw[:, None], own_below_mw[at])
        at_floor_mw = np.clip(left_mw[:, None, at], before_mw, own_through_mw[at])
        unreached, binds = price[:, edges, None] < self.floors, self.floors >= price[:, :1, None]

        def joined(plain: Array, at_floor: Array) -> Array:
            floored = np.where(binds, at_floor, plain[:, :1, None])
            floored = np.where(unreached, plain[:, edges, None], floored)
            return np.hstack((floored.reshape(len(plain), -1), plain[:, edges.stop :]))

        return joined(price, self.floors), joined(sold_mw, at_floor_mw)

    def paid_as_bid(self, sold_mw: Array) -> Array:
        """What these sales would be paid at the prices of their own offers."""
        floored, edges = len(self._cheap) * len(self.floors), len(self._cheap)
        cheap_mw, paid = self._cheap_mw[:, None], self.cost_of(sold_mw)
        under_mw = np.maximum(cheap_mw, self._edges_mw[self.cost.searchsorted(self.floors)])
        up_to_mw = np.clip(sold_mw[:, :floored].reshape(len(paid), edges, -1), cheap_mw, under_mw)
        more = self.floors * (up_to_mw - cheap_mw) - self.cost_of(up_to_mw) + self.cost_of(cheap_mw)
        paid[:, :floored] += more.reshape(len(paid), -1)
        lowered_mw = np.minimum(sold_mw[:, -edges:], self._cheap_mw)
        paid[:, -edges:] -= np.maximum(self.cost_of(lowered_mw) - self.low * lowered_mw, 0)
        return paid


def _share(wanted_mw: Array, offered_mw: Array) -> Array:
    return np.asarray(np.clip(wanted_mw / np.maximum(offered_mw, 1e-12), 0, 1))
