"""What a run shows of market power day by day: structure and conduct. Workers compute it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from market.core.awards import PRODUCTS
from market.day import MarketDay
from market.monitoring.pivotal import ROUNDING, Residual, residual_supply
from market.offers import Offer
from market.settlement import COSTS
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from simulation.model import DayResult, MarketModel
from simulation.results.end_of_run import END_OF_RUN
from simulation.studies.measures.counted import CountedRun
from simulation.studies.measures.runs import add, consumers_accounts, system_figures

MARKETS = {"energy": ("energy",), "reserve": PRODUCTS, "line": ("line",)}


def hhi(sizes: Iterable[float]) -> float:
    """The sum of squared percentage shares: 10,000 for a monopoly."""
    listed = np.array(list(sizes), dtype=float)
    return float(1e4 * (listed**2).sum() / listed.sum() ** 2) if listed.any() else np.nan


def observe_run(
    case: Case,
    files: DataFiles,
    warm_up: int,
    sampled: Sequence[int],
    competitive: bool,
    hourly: bool,
) -> dict[str, Any]:
    """Each counted day's figures, each party's gains, and the state before the `sampled` days.

    Unless the run is `competitive`, it adds each seller's structure and conduct by day, and with
    `hourly` its indices by period.
    """
    run = CountedRun(case, files, warm_up, competitive)
    found: dict[str, Any] = {"figures": [], "owners": [], "rsi": [], "states": [], "gains": {}}
    model, capacity_mw = run.model, dict[str, float]()

    for _ in range(warm_up):
        run.step()

    def morning(day: int) -> Mapping[str, Offer]:
        """What assets could offer, before contracts and the market's design take any of it."""
        if day in sampled:
            found["states"].append(model.state())
        return {} if competitive else model.forecast().truths

    for truths, result in zip(map(morning, range(warm_up, case.days)), run.results(), strict=True):
        found["figures"].append(system_figures(result))
        add(found["gains"], _other_balances(result))
        if not competitive:
            indices = true_indices(result.market_day, truths)
            found["owners"] += _owner_rows(model, result, truths, indices)
            found["rsi"] += [(result.day, *residual) for residual in indices if hourly]
            for name, mw in _capacities(model, truths).items():
                capacity_mw[name] = max(mw, capacity_mw.get(name, 0.0))
    owned = {
        o: [capacity_mw[a.name] for a in assets if a.name in capacity_mw]
        for o, assets in case.owners().items()
    }
    found["capacity_mw"] = {owner: sum(sizes) for owner, sizes in owned.items() if sizes}
    return found | {END_OF_RUN: run.ends()[0]} | run.told()


def true_indices(market_day: MarketDay, truths: Mapping[str, Offer]) -> list[Residual]:
    """Residual supply at what owners could have sold, whatever they offered."""
    network = market_day.network
    flows_mw = market_day.actual_flows_mw() if network.branches else None
    offers = list(truths.values())
    return list(
        residual_supply(offers, truths, market_day.clearing, network, market_day.rules, flows_mw)
    )


def _capacities(model: MarketModel, truths: Mapping[str, Offer]) -> dict[str, float]:
    """Installed capacity, and an aggregator's largest possible cut. Reserve alone counts as 0."""
    sizes = {}
    for asset in model.world.assets:
        truth = truths[asset.name]
        if (mw := truth.supply_mw(truth, model.rules)) is not None:
            installed_mw = asset.size_mw if truth.consumer is None else None
            sizes[asset.name] = installed_mw or float(truth.axis.in_day(mw).max())
        elif truth.reserve_prices() and "reserve_price" in truth.choices:
            sizes[asset.name] = 0.0
    return sizes


def _other_balances(result: DayResult) -> dict[str, float]:
    """What each party gained other than as a consumer."""
    balances, consumed = result.settlement.ledger.balances(), consumers_accounts(result)[0]
    return {
        party: net - consumed.get(party, 0.0) for party, net in balances.items() if party != COSTS
    }


def _owner_rows(
    model: MarketModel, result: DayResult, truths: Mapping[str, Offer], indices: Sequence[Residual]
) -> list[dict[str, Any]]:
    rows, balances, axis = [], result.settlement.ledger.balances(), model.world.axis
    for name in sorted({truths[asset].owner for asset in _capacities(model, truths)}):
        row: dict[str, Any] = {"day": result.day, "owner": name, "profit": balances.get(name, 0.0)}
        for market, kinds in MARKETS.items():
            mine = [r.rsi[name] for r in indices if r.market in kinds and name in r.rsi]
            least = np.fmin.reduce(mine) if mine else np.full(1, np.nan)
            label = "" if market == "energy" else f"{market}_"
            row[f"min_{label}rsi"] = float(np.fmin.reduce(least))
            count = int((least < 1 - ROUNDING).sum())
            row[f"{label}pivotal_hours"] = count * axis.period_h if axis.per_hour > 1 else count
        sums = dict.fromkeys(CONDUCT, 0.0)
        for offer in model.owners[name].offers:
            add(sums, _conduct(offer.admitted()[0], truths[offer.name], result.market_day))
        rows.append(row | sums)
    return rows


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
