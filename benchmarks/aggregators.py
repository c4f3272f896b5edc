"""Compare `adaptive` with every fixed strategy, and show what moves a contract's price.

    python -m benchmarks.aggregators [strategies|prices]

Each figure is a mean over five seeds. Strategies run for 120 days and are scored on the last 40,
so every day scored is one that the learner has not seen. Contract prices are from 30 days.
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
FIXED = ("tariff", "incentive", "cvar", "demand_bid", "reserve", "paired")
MARKETS: dict[str, Callable[[str], dict[str, Any]]] = {
    "peaky prices": lambda name: windy(name, 0.05, swing_mw=170, customers=CUSTOMERS),
    "dear imbalance": lambda name: windy(name, 0.8, customers=CUSTOMERS),
    "dear reserve": lambda name: tight(name, CUSTOMERS),
}


def late_profit(case: dict[str, Any], seed: int, days: int = 120, scored: int = 40) -> float:
    """The aggregator's mean daily profit over the last days."""
    model, profits = MarketModel(load_case(case, {"seed": seed})), []
    for _ in range(days):
        model.step()
        profits.append(model.owners["A"].profit)
    return float(np.mean(profits[-scored:]))


def strategies() -> dict[str, Any]:
    found: dict[str, Any] = {}
    for place, make in MARKETS.items():
        profits = {n: [late_profit(make(n), s) for s in SEEDS] for n in (*FIXED, "adaptive")}
        best = max(FIXED, key=lambda name: np.mean(profits[name]))
        found[place] = {name: round(float(np.mean(each))) for name, each in profits.items()}
        ratios = np.divide(profits["adaptive"], profits[best]).round(2).tolist()
        found[place] |= {"best_fixed": best, "adaptive_over_best_by_seed": ratios}
    return found


def contract_price(rule: str, penalty: float, rivals: int = 0) -> dict[str, Any]:
    """The price of all the volume contracted, and the number of contracts."""
    case = windy(penalty=penalty) | {"contracts": {"rule": rule}}
    for number in range(rivals):
        case["aggregators"].append(aggregator(f"B{number}", energy_price=8))
        case["agents"][f"B{number}"] = {"strategy": "paired"}
        case["loads"][0]["mw"] = [mw - 50 for mw in case["loads"][0]["mw"]]
    tables = [simulate(case, 30, seed).contracts for seed in SEEDS]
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
    parts = {"strategies": strategies, "prices": prices}
    with threadpool_limits(1):
        print(json.dumps({name: parts[name]() for name in sys.argv[1:] or parts}, indent=2))


if __name__ == "__main__":
    main()
