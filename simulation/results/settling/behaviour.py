"""What the learners did on a day, and the conditions in which they did it."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from agents.knowledge.observation import forecast_net_load_mw
from agents.strategy import Strategy
from market.core.arrays import NEGLIGIBLE_MW, Array
from market.offers import Offer, UnitOffer
from simulation.model import DayResult, MarketModel
from simulation.results.settling.verdict import CONDITIONS, MARKET

Row = tuple[str, str, float]
"""An owner, a measure and its value."""


def learns(strategy: Strategy) -> bool:
    """A plug-in that has `learn` and does not say whether it learns is taken to."""
    said = "learns" in vars(strategy) or any(
        "learns" in vars(kind) for kind in type(strategy).__mro__ if kind is not Strategy
    )
    built_in = type(strategy).learn.__module__.startswith("agents.")
    return strategy.learns if said or built_in else True


def learners(model: MarketModel) -> list[str]:
    """The owners whose offers still change with experience."""
    return [
        name
        for name, owner in model.owners.items()
        if any(learns(d.strategy) and not d.strategy.frozen for d in owner.divisions.values())
    ]


def day_behaviour(model: MarketModel, result: DayResult) -> list[Row]:
    """Nothing, if no owner learns."""
    if not (owners := learners(model)):
        return []
    day = result.market_day
    rows = [(MARKET, "price", float(day.clearing.prices.mean()))]
    rows += _conditions(list(day.truths.values()), day.rules.cap)
    if volume_mwh := sum(contract["volume_mwh"] for contract in result.contracts):
        paid = sum(contract["price"] * contract["volume_mwh"] for contract in result.contracts)
        rows.append((MARKET, "contract_price", paid / volume_mwh))
    for name in owners:
        rows += [(name, *pair) for pair in _conduct(model.owners[name].offers, result)]
    return rows


def _conditions(truths: Sequence[Offer], cap: float) -> list[Row]:
    """Tightness is net load less the units' capacity. The merit price is theirs at true costs."""
    axis, units = truths[0].axis, [truth for truth in truths if isinstance(truth, UnitOffer)]
    need_mw, none = axis.in_day(forecast_net_load_mw(truths)), np.zeros((1, axis.periods))
    size_mw = axis.in_day(np.concatenate([none, *(unit.offered_mw for unit in units)]))
    cost = axis.in_day(np.concatenate([none, *(unit.block_price for unit in units)]))
    order = cost.argsort(axis=0)
    reached = np.take_along_axis(size_mw, order, 0).cumsum(axis=0) >= need_mw
    price = np.where(reached, np.take_along_axis(cost, order, 0), cap).min(axis=0)
    tight_mw = need_mw - size_mw.sum(axis=0)
    values = tight_mw.mean(), (tight_mw**2).mean(), price.mean(), tight_mw.max()
    return [(MARKET, name, float(value)) for name, value in zip(CONDITIONS, values, strict=True)]


def _conduct(offers: Sequence[Offer], result: DayResult) -> Iterator[tuple[str, float]]:
    """Margins are means over all that it offered, before any mitigation."""
    day, sums = result.market_day, {"margin": np.zeros(2), "reserve_margin": np.zeros(2)}

    def count(measure: str, mw: Array, excess: Array | float) -> None:
        mw, excess = map(day.axis.in_day, np.broadcast_arrays(mw, excess))
        sums[measure] += (mw * excess).sum(), mw.sum()

    for offer in offers:
        truth, prices = day.truths[offer.name], day.clearing.prices[day.network.index[offer.bus]]
        for mw, asked, cost in offer.priced_supply(truth, prices):
            count("margin", mw, asked - cost)
        for product, cost in truth.reserve_prices().items():
            if (held_mw := offer.quoted_mw(product, day.rules)) is not None:
                count("reserve_margin", held_mw, offer.reserve_prices().get(product, cost) - cost)
    yield "traded_mw", float(sum(np.abs(day.clearing.awards[o.name].mw).mean() for o in offers))
    for measure, (excess, total_mw) in sums.items():
        if total_mw > NEGLIGIBLE_MW:
            yield measure, float(excess / total_mw)


def by_measure(days: Sequence[Iterable[Row]]) -> dict[str, dict[str, Array]]:
    """The rows of each day as series."""
    series: dict[str, dict[str, Array]] = {}
    for day, rows in enumerate(days):
        for owner, measure, value in rows:
            if owner not in series.setdefault(measure, {}):
                series[measure][owner] = np.full(len(days), np.nan)
            series[measure][owner][day] = value
    return series
