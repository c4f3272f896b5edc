"""How a firm's levers turn the truthful offers of its units into those that it makes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.rules import Rules
from market.offers import UnitOffer


class Conduct(NamedTuple):
    """Markups are shares of the cost's size, adders are money, and withholdings are shares."""

    markup: float = 0.0
    adder: float = 0.0
    withholding: float = 0.0
    reserve_markup: float = 0.0
    reserve_adder: float = 0.0
    reserve_withholding: float = 0.0

    def offers(self, units: Sequence[UnitOffer], rules: Rules) -> Sequence[UnitOffer]:
        if not any(self):
            return units
        available_mw = capacity_left_mw(units, self.withholding)
        absent = _out_of_reserve(units, self.reserve_withholding, rules)
        return [
            unit.changed(
                block_price=self._block_price(unit, rules),
                available_mw=mw,
                reserve_price={} if unit.name in absent else self._reserve_price(unit, rules),
            )
            for unit, mw in zip(units, available_mw, strict=True)
        ]

    def _block_price(self, unit: UnitOffer, rules: Rules) -> Array:
        price = marked_up(unit.block_price, self.markup, self.adder, rules.floor, rules.cap)
        # A large markup on negative costs would put the blocks out of order.
        return np.minimum.accumulate(price[::-1], axis=0)[::-1]

    def _reserve_price(self, unit: UnitOffer, rules: Rules) -> dict[str, Array]:
        return {
            product: marked_up(cost, self.reserve_markup, self.reserve_adder, 0.0, rules.cap)
            for product, cost in unit.reserve_price.items()
        }


def marked_up(cost: Array, markup: float, adder: float, floor: float, cap: float) -> Array:
    """The price stops at the floor and the cap, or at the cost where that lies beyond them."""
    price = cost + markup * np.abs(cost) + adder
    return np.clip(price, np.minimum(cost, floor), np.maximum(cost, cap))


def capacity_left_mw(
    units: Sequence[UnitOffer], share: float, in_turn: bool = False
) -> list[Array]:
    """What each unit has left once the dearest share of the firm's capacity is taken away.

    Blocks of equal cost go pro rata. With `in_turn` they go one after another, in one order for
    the whole day, so that some of a firm's identical units stay whole.
    """
    if not share or not units:
        return [unit.available_mw for unit in units]
    size_mw = np.concatenate([unit.filled_mw(unit.available_mw) for unit in units])
    cost = np.concatenate([unit.block_price for unit in units])
    if in_turn:
        cost = -np.argsort(-cost.mean(axis=1), kind="stable").argsort()[:, None]
    dearer_mw = ((cost > cost[:, None]) * size_mw).sum(axis=1)
    tied_mw = ((cost == cost[:, None]) * size_mw).sum(axis=1)
    gone = np.clip(
        (share * size_mw.sum(axis=0) - dearer_mw) / np.maximum(tied_mw, NEGLIGIBLE_MW), 0, 1
    )
    firsts = np.cumsum([0] + [len(unit.block_mw) for unit in units[:-1]])
    left_mw = np.array([u.available_mw for u in units]) - np.add.reduceat(gone * size_mw, firsts)
    return list(np.where(left_mw < NEGLIGIBLE_MW, 0.0, left_mw))


def _out_of_reserve(units: Sequence[UnitOffer], share: float, rules: Rules) -> set[str]:
    """Whole units, dearest reserve first, that come nearest to this share of the firm's reserve."""
    if not share:
        return set()
    limits = sorted(
        (
            -max(float(price.mean()) for price in unit.reserve_price.values()),
            unit.name,
            sum(unit.reserve_limit_mw(product, rules) for product in unit.reserve_price),
        )
        for unit in units
        if unit.reserve_price
    )
    size_mw = np.array([mw for *_, mw in limits])
    gone = size_mw.cumsum() - size_mw / 2 <= share * size_mw.sum()
    return {name for (_, name, _), out in zip(limits, gone, strict=True) if out}
