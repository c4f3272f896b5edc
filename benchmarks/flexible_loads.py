"""Whether `best_response` beats the price-taking strategies of aggregators and factories.

python -m benchmarks.flexible_loads [aggregator|factory] [CLEARING ...]
"""

import json
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from scenarios.series.calendar import DataFiles
from simulation.cases import load_case
from simulation.studies.measures.runs import measure_run

SEEDS = {"aggregator": range(200, 205), "factory": range(100, 105)}
"""Markets on which neither strategy was tuned."""
DAYS, WARM_UP_DAYS = 24, 10
SIZES = {"small": 0.002, "large": 0.12}
"""The flexible load, as a share of the system's mean load."""
TAKERS = {
    "aggregator": ("cvar", "incentive", "paired", "reserve"),
    "factory": ("self_scheduled", "truthful"),
}
LOAD_MW = 400


def market(seed: int, clearing: str, role: str, share: float) -> dict[str, Any]:
    """Random units, wind and load, and one flexible load, `A`."""
    rng, flexible_mw = np.random.default_rng(seed), share * LOAD_MW
    shape = np.sin((np.arange(24) - rng.uniform(7, 11)) * np.pi / 12) + rng.normal(0, 0.15, 24)
    units = [
        {
            "name": f"G{number}",
            "blocks": [{"mw": 30, "price": price * rise} for rise in (1, 1.1, 1.2, 1.3)],
            "reserve_price": {"up": rng.uniform(2, 8), "down": rng.uniform(1, 3)},
        }
        for number, price in enumerate(rng.uniform(12, 18, 7) * 1.4 ** np.arange(7))
    ]
    case: dict[str, Any] = {
        "seed": seed,
        "days": DAYS,
        "market": {"clearing": clearing, "imbalance": "worst"},
        "operator": {"scenarios": 4, "uncertainty": {"samples": 40}},
        "generators": units,
        "wind_farms": [{"name": "W", "capacity_mw": rng.uniform(80, 200), "weather": {}}],
        "loads": [{"name": "town", "mw": (LOAD_MW * (1 + rng.uniform(0.2, 0.4) * shape)).tolist()}],
    }
    if clearing == "deterministic":
        case["market"]["reserve"] = {"mw": 40}
    if role == "aggregator":
        pool = {"up_share": 0.5, "down_share": 0.5, "capacity_price": 0.5, "recovery_rate": 0.9}
        classes = [
            {"name": name, "first_reward": 2, "last_reward": rng.uniform(8, 25)}
            for name in ("residential", "industrial")
        ]
        asset = {"mw": 2 * flexible_mw, "reserve": pool, "customers": {"classes": classes}}
        case["loads"][0]["mw"] = [mw - 2 * flexible_mw for mw in case["loads"][0]["mw"]]
        return case | {"aggregators": [{"name": "A", **asset}]}
    process = {"name": "mill", "block_mw": flexible_mw / 2, "blocks": 24, "max_per_hour": 6}
    groups = [[process | {"max_h": 24, "interruptible": True}]]
    return case | {"industries": [{"name": "A", "groups": groups, "reserve_price": 0.3}]}


def profit(case: Mapping[str, Any], strategy: str) -> float:
    """A day's mean after the warm-up, with the recovery still owed settled."""
    loaded = load_case({**case, "agents": {"A": {"strategy": strategy}}})
    means = measure_run(loaded, DataFiles(), WARM_UP_DAYS, competitive=False)
    assert not means["figures"]["audit_failures"]
    return float(means["profits"]["A"])


def gain(role: str, clearing: str, share: float) -> dict[str, Any]:
    """Over the price-taker that did best in each market, as a share of its profit or bill."""
    cases = [market(seed, clearing, role, share) for seed in SEEDS[role]]
    takers = np.array([[profit(case, name) for name in TAKERS[role]] for case in cases])
    best, own = takers.max(axis=1), np.array([profit(case, "best_response") for case in cases])
    gains = 100 * (own - best) / np.abs(best)
    margin = stats.t.ppf(0.975, len(gains) - 1) * stats.sem(gains)
    return {
        "best_takers": [TAKERS[role][place] for place in takers.argmax(axis=1)],
        "their_profit": round(float(best.mean()), 1),
        "gain_percent": f"{gains.mean():.1f} +- {margin:.1f}",
        "by_market": gains.round(1).tolist(),
    }


def main() -> None:
    roles = [role for role in TAKERS if role in sys.argv] or TAKERS
    clearings = [name for name in sys.argv[1:] if name not in TAKERS]
    with threadpool_limits(1):
        for role in roles:
            for clearing in clearings or ("auction", "deterministic", "stochastic"):
                for size, share in SIZES.items():
                    found = gain(role, clearing, share)
                    print(json.dumps({f"{size} {role}, {clearing}": found}), flush=True)


if __name__ == "__main__":
    main()
