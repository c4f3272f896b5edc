"""From a finished day to rows of the run's tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from agents.history import ENERGY_PRICES
from market.arrays import DUST_MW, Array
from market.day import PRODUCTS
from market.offers import DemandOffer, IndustryOffer, WindOffer
from market.record import Trading
from market.settlement import OPERATOR
from scenarios.world import World
from simulation.model import DayResult
from simulation.tables import SCHEMAS, hourly, rows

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
    day, trading, prices = result.day, result.trading, result.prices
    learned = [
        (o, key, value) for o, held in result.learning.items() for key, value in held.items()
    ]
    findings = [(f.hour, f.check, f.subject, f.detail) for f in result.findings]
    energy = dict(zip(ENERGY_PRICES, prices.energy, strict=True))
    tables = {
        "days": rows("days", [_totals(world, result)], day=day),
        "prices": hourly("prices", day, {"bus": world.network.buses}, **energy),
        "dispatch": _dispatch(day, trading),
        "offers": _offers(day, trading),
        "ledger": rows("ledger", result.settlement.ledger.entries, day=day),
        "reserve_prices": hourly(
            "reserve_prices", day, {"product": PRODUCTS}, price=prices.reserve
        ),
        "details": _details(result),
        **_uncertainty(result),
    }
    if world.network.branches:
        tables["flows"] = _flows(day, trading)
    sparse: dict[str, list[Any]] = {"learning": learned, "audit": findings}
    sparse["interventions"] = list(result.interventions)
    columns = SCHEMAS["contracts"].names[1:]
    sparse["contracts"] = [[figures[key] for key in columns] for figures in result.contracts]
    sparse["notes"] = [(note,) for note in result.notes]
    return tables | {name: rows(name, found, day=day) for name, found in sparse.items() if found}


def _totals(world: World, result: DayResult) -> tuple[Any, ...]:
    clearing, operation = result.trading.clearing, result.trading.operation
    consumers = [offer.name for offer in result.trading.offers if isinstance(offer, DemandOffer)]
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


def _dispatch(day: int, trading: Trading) -> Any:
    """The operator has rows only on a day with a shortfall or a surplus, which they balance."""
    clearing, operation = trading.clearing, trading.operation
    names = [offer.name for offer in trading.offers]
    extra = clearing.unbalanced_mw is not None or operation.dumped_mw.max() > DUST_MW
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
    net = trading.placement.sum(axis=0)[:, None]
    mw["scheduled"][: len(names)] *= net
    mw["actual"][: len(names)] *= net
    if extra:
        names.append(OPERATOR)
        mw["actual"][-1] = -operation.dumped_mw.sum(axis=0)
        if clearing.unbalanced_mw is not None:
            mw["scheduled"][-1] = clearing.unbalanced_mw.sum(axis=0)
    return hourly("dispatch", day, {"asset": names}, **{f"{k}_mw": v for k, v in mw.items()})


def _offers(day: int, trading: Trading) -> Any:
    hours = trading.clearing.prices.shape[1]
    quotes = [
        (offer.name, *quote) for offer in trading.offers for quote in offer.quotes(trading.rules)
    ]
    assets, products, mw, price = zip(*quotes, strict=True)
    labels = {"asset": assets, "product": products}
    return hourly(
        "offers", day, labels, mw=np.array(mw)[:, :hours], price=np.array(price)[:, :hours]
    )


def _details(result: DayResult) -> Any:
    day, trading = result.day, result.trading
    found = [row for offer in trading.offers for row in _own_quantities(trading, offer)]
    found += [(name, *pair) for name, own in result.details.items() for pair in own.items()]
    assets, quantities, values = zip(*found, strict=True) if found else ((), (), ())
    return hourly("details", day, {"asset": assets, "quantity": quantities}, value=values)


def _own_quantities(trading: Trading, offer: Any) -> Iterator[tuple[str, str, Array]]:
    """What only an asset's kind has: a unit's status, cuts and recovery, each process's load."""
    name = offer.name
    plan, detail = trading.clearing.awards[name].plan, trading.operation.deliveries[name].detail
    if isinstance(offer, IndustryOffer):
        for stage, table in (("scheduled_", plan["lines"]), ("", detail["lines"])):
            for process, lines in zip(offer.processes, table, strict=True):
                yield name, f"{stage}process:{process.name}", process.block_mw * lines
        return
    for key, values in detail.items():
        if key not in _DISPATCH_DETAILS and (key != "moved" or values.any()):
            yield name, key, values
            if key in plan:
                yield name, f"scheduled_{key}", plan[key]


def _uncertainty(result: DayResult) -> dict[str, Any]:
    day, scenarios, hours = result.day, result.scenarios, result.scenarios.day_h
    names = sorted(result.revealed)
    forecast_mw = [scenarios.forecast_mw[name][:hours] for name in names]
    actual_mw = [result.revealed[name] for name in names]
    wind_mw = np.zeros((len(scenarios.probabilities), hours))
    for offer in result.trading.offers:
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


def _flows(day: int, trading: Trading) -> Any:
    return hourly(
        "flows",
        day,
        {"line": [branch.name for branch in trading.network.branches]},
        scheduled_mw=trading.scheduled_flows_mw(),
        actual_mw=trading.actual_flows_mw(),
    )
