"""The figures of a day and of a run that studies compare. Workers compute them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from market.core.risk import cvar
from market.offers.demand import customers_of
from market.settlement import COSTS
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from simulation.model import DayResult, MarketModel
from simulation.studies.engine.jobs import Job

TRUTHFUL: dict[str, Any] = {"agents": {}}
"""The change to a case that makes every offer truthful."""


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


def effect(offered: Mapping[str, float], truthful: Mapping[str, float]) -> dict[str, float]:
    """What strategic offers did. Both hold `system_figures`, summed over the same days."""
    price, competitive = (
        run["demand_value"] / run["demand_mwh"] if run["demand_mwh"] else np.nan
        for run in (offered, truthful)
    )
    lerner = 0.0 if price == competitive else (price - competitive) / price if price > 0 else np.nan
    return {
        "lerner": lerner,
        "overpayment": truthful["consumer_surplus"] - offered["consumer_surplus"],
        "deadweight_loss": offered["system_cost"] - truthful["system_cost"],
        "price": price,
        "truthful_price": competitive,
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
    case: Case, files: DataFiles, warm_up: int, agent: str | None = None, alpha: float = 0.95
) -> dict[str, Any]:
    """Means for a day, over the days after the warm-up."""
    model = MarketModel(case, files=files)
    figures, profits, sources = (defaultdict[str, float](float) for _ in range(3))
    notes, daily, counted = Counter[str](), [], case.days - warm_up
    for result in islice(model.results(), warm_up, None):
        notes.update(day_notes(result))
        ledger = result.settlement.ledger
        balances = ledger.balances()
        add(figures, system_figures(result))
        add(profits, {owner: balances.get(owner, 0.0) for owner in model.owners})
        if agent is not None:
            daily.append(balances.get(agent, 0.0))
            add(figures, _agent_figures(result, agent))
            for payer, payee, item, _, amount in ledger.by_party()[agent]:
                sources[item] += amount * ((payee == agent) - (payer == agent))
    sums = {"figures": figures, "profits": profits, "sources": sources}
    means = {name: {k: v / counted for k, v in total.items()} for name, total in sums.items()}
    if agent is not None:
        worst = -cvar(-np.array(daily), np.full(counted, 1 / counted), alpha) + 0.0
        means["figures"] |= {"profit": means["profits"][agent], "cvar": worst}
    return {**means, "days": counted, "notes": notes}


def add(total: dict[str, float], more: Mapping[str, float]) -> None:
    for key, value in more.items():
        total[key] = total.get(key, 0.0) + value


def day_notes(result: DayResult) -> list[str]:
    return list(dict.fromkeys([*result.notes, *(["the audit FAILED"] if result.findings else [])]))


class DailyNotes:
    """The daily notes of many runs, each told once with how often it applied."""

    def __init__(self) -> None:
        self._counts, self._days = Counter[str](), 0

    def gather(self, answers: Iterable[tuple[Job, Any]]) -> Iterator[tuple[Job, Any]]:
        """Pass the answers on, and keep their notes."""
        for job, answer in answers:
            self._counts.update(answer["notes"])
            self._days += answer["days"]
            yield job, answer

    def __iter__(self) -> Iterator[str]:
        for note, days in self._counts.items():
            yield note if days == self._days else f"{note} on {days} of {self._days} days run"
