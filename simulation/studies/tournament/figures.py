"""What a worker records of each day of a run, and the run's figures over the days that count."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from market.core.arrays import Array
from market.core.risk import cvar
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from simulation.model import DayResult
from simulation.studies.measures.counted import CountedRun
from simulation.studies.measures.runs import consumers_accounts, system_figures

OF_OWNER = ("profit", "cvar", "customer_surplus")
DAILY = ("system_cost", "consumer_surplus", "mean_price", "shed_mwh", "gap_cost")
CONTRACTS = ("contract_price", "forward_price")
OF_MARKET = (*DAILY, *CONTRACTS)


def record_days(
    case: Case, files: DataFiles, owners: Sequence[str], warm_up: int | None
) -> dict[str, Any]:
    """Each day is kept apart, since which of them count may depend on the other runs."""
    run = CountedRun(case, files, warm_up, competitive=False)
    days = [_day(result, owners) for result in run.results()]
    daily = {key: [day[key] for day in days] for key in days[0]}
    return {"daily": daily, "ends": run.ends()} | run.told()


def _day(result: DayResult, owners: Sequence[str]) -> dict[str, Any]:
    balances, surplus = result.settlement.ledger.balances(), consumers_accounts(result)[0]
    offers, system = result.market_day.offers, system_figures(result)
    customers = [{o.consumer for o in offers if o.owner == own and o.consumer} for own in owners]
    return {key: system[key] for key in DAILY} | {
        "profit": [balances.get(owner, 0.0) for owner in owners],
        "customer_surplus": [
            sum(surplus[party] for party in sorted(own)) if own else np.nan for own in customers
        ],
        "contract_price": _traded([(row["price"], row["volume_mwh"]) for row in result.contracts]),
        "forward_price": _traded([(row.price, row.volume_mwh) for row in result.forwards]),
    }


def _traded(deals: Any) -> tuple[float, float]:
    """The mean price of these prices and volumes, and their volume."""
    price, volume = np.reshape(deals, (-1, 2)).T
    total = float(volume.sum())
    return (float(np.nansum(price * volume)) / total if total else np.nan), total


def run_figures(
    answer: Mapping[str, Any], owners: Sequence[str], skipped: int, alpha: float
) -> tuple[Array, Array]:
    """Means for a day: `OF_OWNER` by owner and figure, and `OF_MARKET`.

    The first `skipped` of the answer's days are left out. Each other bears
    an equal share of the run's end.
    """
    daily = {key: np.array(values[skipped:], float) for key, values in answer["daily"].items()}
    days, end = len(daily["profit"]), answer["ends"][skipped]
    profits = daily["profit"] + np.array([end.get(owner, 0.0) for owner in owners]) / days
    worst = [0.0 - cvar(-own, np.full(days, 1 / days), alpha) for own in profits.T]
    daily["system_cost"] -= sum(end.values()) / days
    market = [daily[key].mean() for key in DAILY] + [_traded(daily[key])[0] for key in CONTRACTS]
    own = [profits.mean(axis=0), worst, daily["customer_surplus"].mean(axis=0)]
    return np.transpose(own), np.array(market)
