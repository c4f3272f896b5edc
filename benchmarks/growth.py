"""CPU time at ten times the days, agents, scenarios and buses: `python -m benchmarks.growth`.

The system is a ring of buses with synthetic wind. Each figure is the mean over three seeds.
"""

import json
import time
from typing import Any

import numpy as np

from simulation import simulate

SEEDS = (1, 2, 3)


def ring(units: int, buses: int, scenarios: int, clearing: str) -> dict[str, Any]:
    rng = np.random.default_rng(0)
    shape = 0.75 + 0.25 * np.sin(np.arange(24) * np.pi / 12 - 2)
    generators = [
        {
            "name": f"G{g}",
            "bus": g * 7 % buses,
            "min_mw": 15,
            "blocks": [{"mw": 25, "price": price}, {"mw": 25, "price": 1.2 * price}],
            "start_cost": 200,
            "min_up_h": 3,
            "min_down_h": 2,
            "reserve_price": {"up": 0.25 * price, "down": 0.25 * price},
        }
        for g, price in enumerate(rng.uniform(15, 70, units).tolist())
    ]
    line = {"reactance": 0.1, "limit_mw": 9 * units}
    return {
        "market": {"clearing": clearing, "gap": 0.002},
        "operator": {"scenarios": scenarios, "risk": {"alpha": 0.9, "beta": 0.2}},
        "lines": [{"from": n, "to": (n + 1) % buses} | line for n in range(buses)],
        "generators": generators,
        "wind_farms": [
            {"name": f"W{w}", "bus": w * buses // 3, "capacity_mw": 6 * units, "weather": {}}
            for w in range(3)
        ],
        "loads": [
            {"name": f"D{d}", "bus": d * buses // 10, "mw": (3.6 * units * shape).tolist()}
            for d in range(10)
        ],
    }


def seconds(
    clearing: str, days: int, units: int = 12, buses: int = 10, scenarios: int = 5
) -> float:
    case, began = ring(units, buses, scenarios, clearing), time.process_time()
    for seed in SEEDS:
        assert simulate(case, days, seed).summary()["audit_failures"] == 0
    return (time.process_time() - began) / len(SEEDS)


def main() -> None:
    seconds("stochastic", 1)  # imports
    for clearing, days in (("auction", 20), ("stochastic", 2)):
        base = seconds(clearing, days)
        grown = {
            "days": seconds(clearing, 10 * days),
            "agents": seconds(clearing, days, units=120),
            "scenarios": seconds(clearing, days, scenarios=50),
            "buses": seconds(clearing, days, buses=100),
        }
        ratios = {what: round(value / base, 1) for what, value in grown.items()}
        print(json.dumps({"clearing": clearing, "seconds_a_day": base / days} | ratios), flush=True)


if __name__ == "__main__":
    main()
