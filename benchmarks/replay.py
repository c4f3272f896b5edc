"""Price takers on Spain's prices: `python -m benchmarks.replay OMIE_FOLDER [DAYS]`."""

import sys
from typing import Any

from simulation import simulate

CHOICES = [
    ("scheduled", "passive", "truthful"),
    ("forecast", "demand_bid", "self_scheduled"),
    ("quantile", "incentive", "self_scheduled"),
    ("forecast", "paired", "self_scheduled"),
]
OWNERS = ("farm", "homes", "battery")


def case(folder: str, strategies: tuple[str, ...]) -> dict[str, Any]:
    prices = {"file": folder, "column": "ES", "timezone": "Europe/Madrid"}
    pool = {"up_share": 0.2, "down_share": 0.2, "energy_price": 5}
    return {
        "market": {"clearing": "replay", "prices": prices, "imbalance": "factor"},
        "wind_farms": [{"name": "farm", "capacity_mw": 50, "weather": {}}],
        "aggregators": [{"name": "homes", "mw": 40, "reserve": pool}],
        "storage": [
            {"name": "battery", "power_mw": 10, "energy_mwh": 40, "charge_efficiency": 0.9}
        ],
        "agents": {o: {"strategy": s} for o, s in zip(OWNERS, strategies, strict=True)},
    }


def main(folder: str, days: str = "366") -> None:
    for strategies in CHOICES:
        run = simulate(case(folder, strategies), int(days))
        summary, contracts = run.summary(), len(run.table("contracts"))
        for owner, strategy in zip(OWNERS, strategies, strict=True):
            print(f"{owner} {strategy}: {summary['profits'].get(owner, 0):,.0f}", end="; ")
        print(
            f"contract days {contracts}; mean price {summary['mean_price']:.3f};"
            f" audit failures {summary['audit_failures']}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
