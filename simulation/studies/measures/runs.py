"""The figures of a day and of a run that studies compare. Workers compute them."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from market.core.risk import cvar
from market.offers.demand import customers_of
from market.settlement import COSTS
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from simulation.model import DayResult
from simulation.results.end_of_run import END_OF_RUN
from simulation.studies.measures.counted import CountedRun


def system_figures(result: DayResult) -> dict[str, float]:
    """`gap_cost` is the most by which a better schedule could have lowered the objective."""
    day, (surplus, bills) = result.market_day, consumers_accounts(result)
    axis, clearing, deliveries = day.axis, day.clearing, day.operation.deliveries.values()
    demand_mw = np.zeros(clearing.prices.shape)  # before any response
    for truth in day.truths.values():
        if truth.consumer is not None:
            mw = truth.forecast_load_mw if truth.customers_mw is None else truth.customers_mw
            demand_mw[day.network.index[truth.bus]] += axis.in_day(np.maximum(mw, 0))
    return {
        "system_cost": result.cost,
        "consumer_surplus": sum(surplus.values()),
        "consumer_bills": sum(bills.values()),
        "mean_price": float(clearing.prices.mean()),
        "mean_real_time_price": float(day.operation.prices.mean()),
        "demand_mwh": axis.energy_mwh(demand_mw),
        "demand_value": axis.money(clearing.prices, demand_mw),
        "shed_mwh": sum(axis.energy_mwh(each.shed_mw) for each in deliveries),
        "spilled_mwh": sum(axis.energy_mwh(each.spilled_mw) for each in deliveries),
        "emergency_mwh": sum(axis.energy_mwh(each.emergency_mw) for each in deliveries),
        "gap_cost": max(0.0, clearing.objective - clearing.bound),
        "interventions": len(result.interventions),
        "audit_failures": len(result.findings),
    }


def end_figures(settled: Mapping[str, float]) -> dict[str, float]:
    """What the end of a run adds to `system_figures`. Energy left in store saves a later cost."""
    total = sum(settled.values(), 0.0)
    return {END_OF_RUN: total, "system_cost": -total}


def effect(offered: Mapping[str, float], competitive: Mapping[str, float]) -> dict[str, float]:
    """What market power did. Both hold `system_figures`, summed over the same days."""
    price, fair = (
        run["demand_value"] / run["demand_mwh"] if run["demand_mwh"] else np.nan
        for run in (offered, competitive)
    )
    lerner = 0.0 if price == fair else (price - fair) / price if price > 0 else np.nan
    return {
        "lerner": lerner,
        "overpayment": competitive["consumer_surplus"] - offered["consumer_surplus"],
        "deadweight_loss": offered["system_cost"] - competitive["system_cost"],
        "price": price,
        "truthful_price": fair,
    }


def consumers_accounts(result: DayResult) -> tuple[dict[str, float], dict[str, float]]:
    """By party: its balance as a consumer, and its bill, which leaves out its true costs."""
    consumer = {offer.name: offer.consumer for offer in result.market_day.offers}
    surplus, bills = defaultdict[str, float](float), defaultdict[str, float](float)
    for payer, payee, _, asset, amount in result.settlement.ledger.entries:
        # A load in a program has customers of its own beside its owner.
        for party in {payer, payee} & {consumer.get(asset), customers_of(asset)} - {COSTS}:
            received = amount * ((payee == party) - (payer == party))
            surplus[party] += received
            bills[party] -= 0.0 if COSTS in (payer, payee) else received
    return surplus, bills


def _agent_figures(result: DayResult, agent: str) -> dict[str, float]:
    """Flexibility is an aggregator's load below its baseline, and what others were told to move."""
    day, flexibility_mwh = result.market_day, 0.0
    mine = [offer for offer in day.offers if offer.owner == agent]
    for offer in (offer for offer in mine if not offer.paid_as_delivered):
        delivery = day.operation.deliveries[offer.name]
        unforced_mw = delivery.mw - delivery.shed_mw
        if offer.customers_mw is not None:
            mw = np.maximum(day.axis.in_day(offer.customers_mw) + unforced_mw, 0)
        else:
            mw = np.abs(unforced_mw - day.clearing.awards[offer.name].mw - delivery.imbalance_mw)
        flexibility_mwh += day.axis.energy_mwh(mw)
    customers = sorted({offer.consumer for offer in mine if offer.consumer is not None})
    bills = consumers_accounts(result)[1]
    return {
        "flexibility_mwh": flexibility_mwh,
        "customer_bills": sum(bills[party] for party in customers) if customers else np.nan,
    }


def measure_run(
    case: Case,
    files: DataFiles,
    warm_up: int,
    competitive: bool,
    agent: str | None = None,
    alpha: float = 0.95,
) -> dict[str, Any]:
    """Means for a day, over the days after the warm-up. Each day bears a share of the run's end."""
    run = CountedRun(case, files, warm_up, competitive)
    figures, profits, sources = (defaultdict[str, float](float) for _ in range(3))
    daily, counted = [], run.days
    for result in run.results():
        ledger = result.settlement.ledger
        balances = ledger.balances()
        add(figures, system_figures(result))
        add(profits, {owner: balances.get(owner, 0.0) for owner in run.model.owners})
        if agent is not None:
            daily.append(balances.get(agent, 0.0))
            add(figures, _agent_figures(result, agent))
            for payer, payee, item, _, amount in ledger.by_party()[agent]:
                sources[item] += amount * ((payee == agent) - (payer == agent))
    settled = run.end_of_run()
    add(figures, end_figures(settled))
    add(profits, settled)
    if agent in settled:
        sources[END_OF_RUN] = settled[agent]
    sums = {"figures": figures, "profits": profits, "sources": sources}
    means = {name: {k: v / counted for k, v in total.items()} for name, total in sums.items()}
    if agent is not None:
        worst = (
            -cvar(
                -np.array(daily) - settled.get(agent, 0.0) / counted,
                np.full(counted, 1 / counted),
                alpha,
            )
            + 0.0
        )
        means["figures"] |= {"profit": means["profits"][agent], "cvar": worst}
    return means | {END_OF_RUN: settled} | run.told()


def add(total: dict[str, float], more: Mapping[str, float]) -> None:
    for key, value in more.items():
        total[key] = total.get(key, 0.0) + value
