"""Compare `adaptive` with every fixed strategy, and show what moves a contract's price.

    python -m benchmarks.aggregators [prices] [MARKET ...]

Each figure is a mean over five seeds. All strategies are scored on days 70 to 99, with the same
weather and customers. `adaptive` starts on day 0, and the fixed ones in time to have a price
forecast. Contract prices are from 15 days.
"""

import json
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from simulation.cases import load_case
from simulation.model import MarketModel
from simulation.running import simulate
from tests.aggregator.markets import CUSTOMERS, aggregator, tight, windy

SEEDS = range(5)
WARM_UP_DAYS = 15
FIXED = ("tariff", "incentive", "cvar", "demand_bid", "reserve", "paired")
LEARNERS = ("adaptive", "best_response")
MARKETS: dict[str, Callable[[str], dict[str, Any]]] = {
    "peaky prices": lambda name: windy(name, 0.05, swing_mw=170, customers=CUSTOMERS),
    "dear imbalance": lambda name: windy(name, 0.8, customers=CUSTOMERS),
    "dear reserve": lambda name: tight(name, CUSTOMERS),
}


def late_profit(place: str, name: str, seed: int, days: int = 100, scored: int = 30) -> float:
    """The aggregator's mean daily profit over the last days."""
    model, profits = MarketModel(load_case(MARKETS[place](name), {"seed": seed})), []
    if name not in LEARNERS:
        model.day = max(days - scored - WARM_UP_DAYS, 0)
    while model.day < days:
        model.step()
        profits.append(model.owners["A"].profit)
    return float(np.mean(profits[-scored:]))


def strategies(place: str) -> dict[str, Any]:
    profits = {n: [late_profit(place, n, s) for s in SEEDS] for n in (*FIXED, *LEARNERS)}
    best = max(FIXED, key=lambda name: np.mean(profits[name]))
    ratios = np.divide(profits["adaptive"], profits[best]).round(2).tolist()
    means = {name: round(float(np.mean(each))) for name, each in profits.items()}
    return means | {"best_fixed": best, "adaptive_over_best_by_seed": ratios}


def contract_price(rule: str, penalty: float, rivals: int = 0) -> dict[str, Any]:
    """The price of all the volume contracted, and the number of contracts."""
    case = windy(penalty=penalty) | {"contracts": {"rule": rule}}
    for number in range(rivals):
        case["aggregators"].append(aggregator(f"B{number}", energy_price=8))
        case["agents"][f"B{number}"] = {"strategy": "paired"}
        case["loads"][0]["mw"] = [mw - 50 for mw in case["loads"][0]["mw"]]
    tables = [simulate(case, 15, seed).contracts for seed in SEEDS]
    volume_mwh = sum(table["volume_mwh"].sum() for table in tables)
    paid = sum(table["price"] @ table["volume_mwh"] for table in tables)
    price = round(paid / volume_mwh, 2) if volume_mwh else None
    return {"price": price, "contracts": sum(map(len, tables))}


def prices() -> dict[str, Any]:
    return {
        rule: {f"penalty {p:.0%}": contract_price(rule, p) for p in (0.0, 0.3, 0.5, 0.8)}
        | {"penalty 50%, a rival": contract_price(rule, 0.5, rivals=1)}
        for rule in ("floor", "nash", "adaptive", "auction")
    }


def main() -> None:
    with threadpool_limits(1):
        for part in sys.argv[1:] or ("prices", *MARKETS):
            print(
                json.dumps({part: prices() if part == "prices" else strategies(part)}), flush=True
            )


if __name__ == "__main__":
    main()
