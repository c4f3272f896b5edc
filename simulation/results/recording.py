"""From a finished day to rows of the run's tables."""

from typing import Any

import numpy as np

from agents.knowledge.history import ENERGY_PRICES
from market.core.arrays import NEGLIGIBLE_MW
from market.core.awards import PRODUCTS
from market.day import MarketDay
from market.offers import DemandOffer, WindOffer
from market.settlement import OPERATOR
from scenarios.world import World
from simulation.model import DayResult
from simulation.results.tables import SCHEMAS, hourly, rows

_DISPATCH_DETAILS = ("shed", "spilled", "emergency")


def fixed_tables(world: World) -> dict[str, Any]:
    """The tables that do not change from day to day."""
    assets = [
        (asset.name, section, asset.role, asset.agent, asset.bus, asset.size_mw)
        for section, asset in world.case.placed_assets()
    ]
    lines = [(b.name, b.start, b.end, b.limit_mw) for b in world.network.branches]
    return {"assets": rows("assets", assets), "lines": rows("lines", lines)}


def day_tables(world: World, result: DayResult) -> dict[str, Any]:
    day, market_day, prices = result.day, result.market_day, result.prices
    learned = [
        (o, key, value) for o, held in result.learning.items() for key, value in held.items()
    ]
    findings = [(f.period, f.check, f.subject, f.detail) for f in result.findings]
    energy = dict(zip(ENERGY_PRICES, prices.energy, strict=True))
    tables = {
        "days": rows("days", [_totals(world, result)], day=day),
        "prices": hourly("prices", day, {"bus": world.network.buses}, **energy),
        "dispatch": _dispatch(day, market_day),
        "offers": _offers(day, market_day),
        "ledger": rows("ledger", result.settlement.ledger.entries, day=day),
        "reserve_prices": hourly(
            "reserve_prices", day, {"product": PRODUCTS}, price=prices.reserve
        ),
        "details": _details(result),
        **_uncertainty(result),
    }
    if world.network.branches:
        tables["flows"] = _flows(day, market_day)
    sparse: dict[str, list[Any]] = {"learning": learned, "audit": findings}
    sparse["interventions"] = list(result.interventions)
    columns = SCHEMAS["contracts"].names[1:]
    sparse["contracts"] = [[figures[key] for key in columns] for figures in result.contracts]
    sparse["notes"] = [(note,) for note in result.notes]
    return tables | {name: rows(name, found, day=day) for name, found in sparse.items() if found}


def _totals(world: World, result: DayResult) -> tuple[Any, ...]:
    clearing, operation = result.market_day.clearing, result.market_day.operation
    consumers = [offer.name for offer in result.market_day.offers if isinstance(offer, DemandOffer)]
    served_mwh = np.maximum(-np.array([operation.deliveries[n].mw for n in consumers]), 0).sum()
    shed_mwh, spilled_mwh, emergency_mwh = map(operation.total, _DISPATCH_DETAILS)
    short_mw = 0.0 if clearing.unbalanced_mw is None else np.maximum(clearing.unbalanced_mw, 0)
    date = world.date(result.day)
    return (
        None if date is None else date.isoformat(),
        *(result.cost, clearing.gap, shed_mwh, spilled_mwh, emergency_mwh),
        *(served_mwh + shed_mwh, operation.dumped_mw.sum(), np.sum(short_mw)),
        *(clearing.objective, clearing.bound, clearing.expected_cost, clearing.cvar),
        *(clearing.prices.mean(), operation.prices.mean(), len(result.findings)),
    )


def _dispatch(day: int, market_day: MarketDay) -> Any:
    """The operator has rows only on a day with a shortfall or a surplus, which they balance."""
    clearing, operation = market_day.clearing, market_day.operation
    names = [offer.name for offer in market_day.offers]
    extra = clearing.unbalanced_mw is not None or operation.dumped_mw.max() > NEGLIGIBLE_MW
    keys = ("scheduled", "actual", "imbalance", *PRODUCTS, *_DISPATCH_DETAILS)
    mw = dict(
        zip(keys, np.zeros((len(keys), len(names) + extra, clearing.prices.shape[1])), strict=True)
    )
    for row, name in enumerate(names):
        award, delivery = clearing.awards[name], operation.deliveries[name]
        mw["scheduled"][row], mw["actual"][row] = award.mw, delivery.mw
        mw["imbalance"][row] = delivery.imbalance_mw
        for key, hourly_mw in (*award.reserve_mw.items(), *delivery.detail.items()):
            if key in mw:
                mw[key][row] = hourly_mw
    net = market_day.placement.sum(axis=0)[:, None]
    mw["scheduled"][: len(names)] *= net
    mw["actual"][: len(names)] *= net
    if extra:
        names.append(OPERATOR)
        mw["actual"][-1] = -operation.dumped_mw.sum(axis=0)
        if clearing.unbalanced_mw is not None:
            mw["scheduled"][-1] = clearing.unbalanced_mw.sum(axis=0)
    return hourly("dispatch", day, {"asset": names}, **{f"{k}_mw": v for k, v in mw.items()})


def _offers(day: int, market_day: MarketDay) -> Any:
    hours = market_day.clearing.prices.shape[1]
    quotes = [
        (offer.name, *quote)
        for offer in market_day.offers
        for quote in offer.quotes(market_day.rules)
    ]
    assets, products, mw, price = zip(*quotes, strict=True)
    labels = {"asset": assets, "product": products}
    return hourly(
        "offers", day, labels, mw=np.array(mw)[:, :hours], price=np.array(price)[:, :hours]
    )


def _details(result: DayResult) -> Any:
    day, market_day = result.day, result.market_day
    awards, deliveries = market_day.clearing.awards, market_day.operation.deliveries
    own = {o.name: o.details(awards[o.name], deliveries[o.name]) for o in market_day.offers}
    found = [(name, *pair) for name, quantities in own.items() for pair in quantities.items()]
    found += [(name, *pair) for name, own in result.details.items() for pair in own.items()]
    assets, quantities, values = zip(*found, strict=True) if found else ((), (), ())
    return hourly("details", day, {"asset": assets, "quantity": quantities}, value=values)


def _uncertainty(result: DayResult) -> dict[str, Any]:
    day, scenarios, hours = result.day, result.scenarios, result.scenarios.day_h
    names = sorted(result.revealed)
    forecast_mw = [scenarios.forecast_mw[name][:hours] for name in names]
    actual_mw = [result.revealed[name] for name in names]
    wind_mw = np.zeros((len(scenarios.probabilities), hours))
    for offer in result.market_day.offers:
        if isinstance(offer, WindOffer) and offer.wind:
            wind_mw += scenarios.paths_mw[offer.name][:, :hours]
    labels = {
        "scenario": list(range(len(wind_mw))),
        "probability": scenarios.probabilities.tolist(),
    }
    return {
        "forecasts": hourly(
            "forecasts", day, {"asset": names}, forecast_mw=forecast_mw, actual_mw=actual_mw
        ),
        "scenarios": hourly("scenarios", day, labels, wind_mw=wind_mw),
    }


def _flows(day: int, market_day: MarketDay) -> Any:
    return hourly(
        "flows",
        day,
        {"line": [branch.name for branch in market_day.network.branches]},
        scheduled_mw=market_day.scheduled_flows_mw(),
        actual_mw=market_day.actual_flows_mw(),
    )
