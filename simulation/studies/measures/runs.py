"""The figures of a day and of a run that studies compare. Workers compute them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from market.core.risk import cvar
from market.offers import AggregatorOffer, DemandOffer
from market.offers.demand import customers_of
from market.settlement import COSTS
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from simulation.model import DayResult, MarketModel


def system_figures(result: DayResult) -> dict[str, float]:
    """`gap_cost` is the most by which a better schedule could have lowered the objective."""
    market_day = result.market_day
    clearing, operation = market_day.clearing, market_day.operation
    surplus, bills = consumers_accounts(result)
    return {
        "system_cost": result.cost,
        "consumer_surplus": sum(surplus.values()),
        "consumer_bills": sum(bills.values()),
        "mean_price": float(clearing.prices.mean()),
        "mean_real_time_price": float(operation.prices.mean()),
        **_load_weighted(result),
        "shed_mwh": operation.total("shed"),
        "spilled_mwh": operation.total("spilled"),
        "emergency_mwh": operation.total("emergency"),
        "gap_cost": max(0.0, clearing.objective - clearing.bound),
        "interventions": len(result.interventions),
        "audit_failures": len(result.findings),
    }


def _load_weighted(result: DayResult) -> dict[str, float]:
    """Demand before any response, and its value at day-ahead prices."""
    market_day, mwh, value = result.market_day, 0.0, 0.0
    for truth in market_day.truths.values():
        if isinstance(truth, DemandOffer):
            prices = market_day.clearing.prices[market_day.network.index[truth.bus]]
            mw = truth.mw if truth.customers_mw is None else truth.customers_mw
            mw = np.maximum(mw[: len(prices)], 0)
            mwh, value = mwh + float(mw.sum()), value + float(mw @ prices)
    return {"demand_mwh": mwh, "demand_value": value}


def consumers_accounts(result: DayResult) -> tuple[dict[str, float], dict[str, float]]:
    """By party: its balance as a consumer, and its bill, which leaves out its true costs."""
    consumer = {o.name: o.consumer for o in result.market_day.offers if isinstance(o, DemandOffer)}
    surplus, bills = defaultdict[str, float](float), defaultdict[str, float](float)
    for payer, payee, _, asset, amount in result.settlement.ledger.entries:
        # A load in a program has customers of its own beside its owner.
        for party in {consumer.get(asset, COSTS), customers_of(asset)} & {payer, payee} - {COSTS}:
            received = amount * ((payee == party) - (payer == party))
            surplus[party] += received
            bills[party] -= 0.0 if COSTS in (payer, payee) else received
    return surplus, bills


def flexibility_mwh(result: DayResult, owner: str) -> float:
    """An aggregator's load below its baseline; for others, what the operator had them move."""
    market_day, total = result.market_day, 0.0
    for offer in market_day.offers:
        if offer.owner != owner or offer.paid_as_delivered:
            continue
        delivery = market_day.operation.deliveries[offer.name]
        unforced_mw = delivery.mw - delivery.detail.get("shed", 0.0)
        if isinstance(offer, AggregatorOffer):
            total += np.maximum(offer.baseline_mw[: len(unforced_mw)] + unforced_mw, 0).sum()
        else:
            scheduled_mw = market_day.clearing.awards[offer.name].mw
            total += np.abs(unforced_mw - scheduled_mw - delivery.imbalance_mw).sum()
    return float(total)


def measure_run(
    case: Case, records: DataFiles, warm_up: int, agent: str | None = None, alpha: float = 0.95
) -> dict[str, Any]:
    """Means for a day, over the days after the warm-up."""
    model = MarketModel(case, records=records)
    figures, profits, sources = (defaultdict[str, float](float) for _ in range(3))
    notes, daily, counted = Counter[str](), [], case.days - warm_up
    for day in range(case.days):
        model.step()
        result = model.result
        assert result is not None
        if day < warm_up:
            continue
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


def _agent_figures(result: DayResult, agent: str) -> dict[str, float]:
    mine = [offer for offer in result.market_day.offers if offer.owner == agent]
    customers = sorted({offer.consumer for offer in mine if isinstance(offer, DemandOffer)})
    bills = consumers_accounts(result)[1]
    return {
        "flexibility_mwh": flexibility_mwh(result, agent),
        "customer_bills": sum(bills[party] for party in customers) if customers else np.nan,
    }


def add(total: dict[str, float], more: Mapping[str, float]) -> None:
    for key, value in more.items():
        total[key] = total.get(key, 0.0) + value


def day_notes(result: DayResult) -> list[str]:
    return list(dict.fromkeys([*result.notes, *(["the audit FAILED"] if result.findings else [])]))


class Notes:
    """The daily notes of many runs, each told once with how often it applied."""

    def __init__(self) -> None:
        self._counts, self._days = Counter[str](), 0

    def add(self, answer: Mapping[str, Any]) -> None:
        self._counts.update(answer["notes"])
        self._days += answer["days"]

    def __iter__(self) -> Iterator[str]:
        for note, days in self._counts.items():
            yield note if days == self._days else f"{note} on {days} of {self._days} days run"
