"""What a run shows of market power day by day: structure and conduct. Workers compute it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.awards import PRODUCTS
from market.day import MarketDay
from market.monitoring.pivotal import ROUNDING, Residual, residual_supply
from market.offers import Offer
from market.settlement import COSTS
from simulation.model import DayResult, MarketModel
from simulation.studies.measures.runs import add, consumers_accounts

MARKETS = {"energy": ("energy",), "reserve": PRODUCTS, "line": ("line",)}


def hhi(sizes: Iterable[float]) -> float:
    """The sum of squared percentage shares: 10,000 for a monopoly."""
    listed = np.array(list(sizes), dtype=float)
    return float(1e4 * (listed**2).sum() / listed.sum() ** 2) if listed.any() else np.nan


def true_indices(market_day: MarketDay, truths: Mapping[str, Offer]) -> list[Residual]:
    """Residual supply at what owners could have sold, whatever they offered."""
    network = market_day.network
    flows_mw = market_day.actual_flows_mw() if network.branches else None
    offers = list(truths.values())
    return list(
        residual_supply(offers, truths, market_day.clearing, network, market_day.rules, flows_mw)
    )


def capacities(model: MarketModel, truths: Mapping[str, Offer]) -> dict[Offer, float]:
    """Installed capacity, and an aggregator's largest possible cut. Reserve alone counts as 0."""
    sizes = {}
    for asset in model.world.assets:
        truth = truths[asset.name]
        if (mw := truth.supply_mw(truth, model.rules)) is not None:
            installed_mw = asset.size_mw if truth.consumer is None else None
            sizes[truth] = installed_mw or float(truth.axis.in_day(mw).max())
        elif truth.reserve_prices() and "reserve_price" in truth.choices:
            sizes[truth] = 0.0
    return sizes


def other_balances(result: DayResult) -> dict[str, float]:
    """What each party gained other than as a consumer."""
    balances, consumed = result.settlement.ledger.balances(), consumers_accounts(result)[0]
    return {
        party: net - consumed.get(party, 0.0) for party, net in balances.items() if party != COSTS
    }


def owner_rows(
    model: MarketModel, result: DayResult, truths: Mapping[str, Offer], indices: Sequence[Residual]
) -> list[dict[str, Any]]:
    rows, balances, axis = [], result.settlement.ledger.balances(), model.world.axis
    for name in sorted({truth.owner for truth in capacities(model, truths)}):
        row: dict[str, Any] = {"day": result.day, "owner": name, "profit": balances.get(name, 0.0)}
        lowest = {}
        for market, kinds in MARKETS.items():
            mine = [r.rsi[name] for r in indices if r.market in kinds and name in r.rsi]
            lowest[market] = np.fmin.reduce(mine) if mine else np.full(1, np.nan)
        cover_mw = axis.in_day(np.zeros(axis.periods) + model.owners[name].cover_mw)
        lowest["net"] = lowest["energy"] + _covered_share(name, cover_mw, truths, result.market_day)
        row["cover_mwh"] = axis.energy_mwh(cover_mw)
        for market, least in lowest.items():
            label = "" if market == "energy" else f"{market}_"
            row[f"min_{label}rsi"] = float(np.fmin.reduce(least))
            count = int((least < 1 - ROUNDING).sum())
            row[f"{label}pivotal_hours"] = count * axis.period_h if axis.per_hour > 1 else count
        sums = dict.fromkeys(CONDUCT, 0.0)
        for offer in model.owners[name].offers:
            add(sums, _conduct(offer.admitted()[0], truths[offer.name], result.market_day))
        rows.append(row | sums)
    return rows


def _covered_share(
    owner: str, cover_mw: Array, truths: Mapping[str, Offer], day: MarketDay
) -> Array:
    """Of demand. What it has sold forward is as good as others' supply, up to all that it has."""
    if cover_mw.max() <= 0:
        return np.zeros(len(cover_mw))
    supply = (
        truth.supply_mw(truth, day.rules) for truth in truths.values() if truth.owner == owner
    )
    own_mw = sum(day.axis.in_day(mw) for mw in supply if mw is not None)
    need_mw = sum(t.cleared_demand_mw(day.clearing.awards[name]) for name, t in truths.items())
    return np.asarray(np.clip(cover_mw, 0, own_mw) / np.maximum(need_mw, NEGLIGIBLE_MW))


CONDUCT = (
    "offered_mwh",
    "offered_cost",
    "offered_excess",
    "reserve_offered_mwh",
    "reserve_offered_excess",
    "withheld_mwh",
    "priced_out_mwh",
)
"""Sums over an owner's offers as it made them, before any mitigation."""


def _conduct(offer: Offer, truth: Offer, market_day: MarketDay) -> dict[str, float]:
    rules, axis, sums = market_day.rules, offer.axis, defaultdict[str, float](float)
    prices = market_day.clearing.prices[market_day.network.index[offer.bus]]
    could_mw, offered_mw = truth.supply_mw(truth, rules), offer.supply_mw(truth, rules)
    if could_mw is not None and offered_mw is not None and not offer.energy_limited:
        sums["withheld_mwh"] = axis.energy_mwh(axis.in_day(np.maximum(could_mw - offered_mw, 0)))
    for block in offer.priced_supply(truth, prices):
        mw, asked, cost = map(axis.in_day, np.broadcast_arrays(*block))
        sums["offered_mwh"] += axis.energy_mwh(mw)
        sums["offered_cost"] += axis.money(cost, mw)
        sums["offered_excess"] += axis.money(asked - cost, mw)
        sums["priced_out_mwh"] += axis.energy_mwh(mw * ((cost < prices) & (prices < asked)))
    for product, asked in offer.reserve_prices().items():
        held_mw, cost = offer.quoted_mw(product, rules), truth.reserve_prices().get(product, asked)
        if held_mw is not None:
            mw, excess = axis.in_day(held_mw), axis.in_day(asked - cost)
            sums["reserve_offered_mwh"] += axis.energy_mwh(mw)
            sums["reserve_offered_excess"] += axis.money(excess, mw)
    return sums
