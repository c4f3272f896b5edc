"""The grid of offers that an owner could have made in place of its own."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from market.core.arrays import Array, Bools
from market.offers import AggregatorOffer, IndustryOffer, Offer, UnitOffer, WindOffer

UNDERCUT = 0.01


class Deviation(NamedTuple):
    """A change to an owner's truthful offers. Shares of thermal capacity go dearest first."""

    name: str
    markup: float = 0.0
    reserve_markup: float = 0.0
    """Infinity is the price cap."""
    withheld: float = 0.0
    at_cap: float = 0.0
    hours: Bools | bool = True
    """When the share `at_cap` is offered there."""
    prices: dict[str, Array] | None = None
    """The day's hourly prices by bus, just under which units offer all that costs less."""
    bid: float = 0.0
    """The share of a pool that is bid day-ahead at its cost, with recovery at those prices."""
    wind: float | None = None
    """The multiple of its forecast that a farm sells on its own account."""


def grid(steps: int, prices: dict[str, Array], pivotal: Bools) -> Iterator[Deviation]:
    """`steps` sets how fine it is. Every grid reaches the price cap and full withholding."""
    yield Deviation("truthful")
    yield Deviation("just under the price", prices=prices)
    yield Deviation("wind at its forecast", wind=1.0)
    yield Deviation("at the cap when pivotal", at_cap=1.0, hours=pivotal)
    yield Deviation("reserve at the cap", reserve_markup=np.inf)
    for step in range(1, steps + 1):
        share, markup = step / steps, float(f"{0.05 * 80 ** ((step - 0.5) / steps):.2g}")
        yield Deviation(f"markup of {markup:.0%}", markup=markup, reserve_markup=markup)
        yield Deviation(f"{share:.0%} at the cap", at_cap=share)
        yield Deviation(f"{share:.0%} withheld", withheld=share, wind=1 - share)
        if step % 2 == 0:
            yield Deviation(f"{share:.0%} of the pool bid", prices=prices, bid=share)
            yield Deviation(f"wind {share / 4:.0%} above its forecast", wind=1 + share / 4)


def deviate(truths: Sequence[Offer], how: Deviation, cap: float) -> list[Offer]:
    units = [truth for truth in truths if isinstance(truth, UnitOffer)]
    withheld, capped = _dearest_mw(units, how.withheld), _dearest_mw(units, how.at_cap)
    offers: list[Offer] = []
    for truth in truths:
        if isinstance(truth, UnitOffer):
            offers.append(_unit(truth, how, cap, withheld[truth.name], capped[truth.name]))
        elif isinstance(truth, WindOffer) and how.wind is not None:
            quantity_mw = np.minimum(how.wind * truth.forecast_mw, truth.capacity_mw)
            offers.append(truth.changed(quantity_mw=quantity_mw))
        elif isinstance(truth, AggregatorOffer):
            offers.append(_aggregator(truth, how, cap))
        elif isinstance(truth, IndustryOffer) and truth.reserve_price is not None:
            price = float(_raised(truth.reserve_price, how.reserve_markup, cap))
            offers.append(truth.changed(reserve_price=None if how.withheld == 1 else price))
        else:
            offers.append(truth)
    return offers


def _raised(cost: Array | float, markup: float, cap: float) -> Array:
    most = np.maximum(cost, cap)
    return most if markup == np.inf else np.minimum(cost + markup * np.abs(cost), most)


def _dearest_mw(units: Sequence[UnitOffer], share: float) -> dict[str, Array]:
    """How much of each unit, by hour, lies in the dearest share of the owner's capacity."""
    blocks = [
        (unit.name, float(price.mean()), mw)
        for unit in units
        for mw, price in zip(unit.filled_mw(unit.available_mw), unit.block_price, strict=True)
    ]
    left_mw = share * np.sum([unit.available_mw for unit in units], axis=0)
    taken = {unit.name: np.zeros(len(unit.available_mw)) for unit in units}
    for name, _, mw in sorted(blocks, key=lambda block: -block[1]):
        taken[name] += (part_mw := np.minimum(mw, left_mw))
        left_mw = left_mw - part_mw
    return taken


def _unit(unit: UnitOffer, how: Deviation, cap: float, withheld_mw: Array, cap_mw: Array) -> Offer:
    price = _raised(unit.block_price, how.markup, cap)
    if how.prices is not None and not how.bid:
        hourly = np.resize(how.prices[unit.bus], price.shape[1])
        price = np.maximum(price, np.minimum(hourly, cap) - UNDERCUT)
    if how.at_cap:  # a block cannot be split, so its middle decides
        middle_mw = np.minimum(unit.block_start_mw + unit.block_mw / 2, unit.max_mw)[:, None]
        dear = (cap_mw > 1e-9) & (middle_mw >= unit.available_mw - cap_mw)
        price = np.where(dear & np.resize(how.hours, price.shape[1]), np.maximum(price, cap), price)
    return unit.changed(
        block_price=price,
        available_mw=np.round(unit.available_mw - withheld_mw, 9).clip(0, unit.available_mw),
        reserve_price={
            k: _raised(p, how.reserve_markup, cap) for k, p in unit.reserve_price.items()
        },
    )


def _aggregator(offer: AggregatorOffer, how: Deviation, cap: float) -> Offer:
    if (pool := offer.reserve) is None or how.withheld == 1:
        return offer.changed(reserve=None)
    if how.bid and how.prices is not None:
        cost = pool.energy_price + pool.recovery_rate * max(0.0, how.prices[offer.bus].mean())
        bid_mw = how.bid * pool.up_mw[None]
        bid_price = np.full(bid_mw.shape, min(cost, cap))
        return offer.changed(reserve=None, bid_mw=bid_mw, bid_price=bid_price)
    markup = np.inf if how.at_cap == 1 and how.hours is True else how.markup
    reserve = pool.changed(
        up_mw=(1 - how.withheld) * pool.up_mw,
        capacity_price=_raised(pool.capacity_price, max(markup, how.reserve_markup), cap),
        energy_price=float(_raised(pool.energy_price, markup, cap)),
    )
    return offer.changed(reserve=reserve)
