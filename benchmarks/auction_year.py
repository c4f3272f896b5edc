"""The CPU time of an auction of national size, by stage of the day. It needs no data.

python -m benchmarks.auction_year [--days 365] [--strategy cycling]
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from market.core.garbage import rare_collection
from simulation import MarketModel, load_case
from simulation.results.recording import day_tables

STAGES = ("forecast", "offer", "clear", "operate", "settle", "disclose", "learn", "_close", "state")


def national_case(days: int, strategy: str, units: int = 300, stores: int = 25) -> dict[str, Any]:
    """Units of 30 owners with start costs and minimums, and wind that misses its forecast."""
    rng = np.random.default_rng(0)
    generators = []
    for number, (mw, cost) in enumerate(rng.uniform((60, 8), (500, 90), (units, 2)).tolist()):
        generator = {"name": f"unit {number}", "owner": f"firm {number % 30}", "min_mw": 0.4 * mw}
        generator |= {"technology": ("lignite", "coal", "gas", "oil")[int(cost // 23)]}
        generator |= {"blocks": [{"mw": mw, "price": cost}], "co2_t_per_mwh": 1.1 - cost / 100}
        generators.append(generator | {"start_cost": 40 * mw, "no_load_cost": mw})
    storage = [
        {"name": f"store {n}", "owner": f"firm {n}", "power_mw": mw, "energy_mwh": hours * mw}
        | {"charge_efficiency": 0.87, "discharge_efficiency": 0.9}
        for n, (mw, hours) in enumerate(rng.uniform((50, 4), (500, 9), (stores, 2)).tolist())
    ]
    support = {"scheme": "premium", "price": 70, "market_value": "month", "negative_h": 6}
    farms = [
        {"name": name, "capacity_mw": 40 * units, "weather": {}, "support": support}
        for name in ("north", "south", "coast")
    ]
    load_mw = units * (185 - 40 * np.cos(np.arange(24) * np.pi / 12))
    return {
        "name": "national",
        "days": days,
        "market": {"clearing": "auction", "value_of_lost_load": 3000},
        "generators": generators,
        "storage": storage,
        "wind_farms": farms,
        "loads": [{"name": "country", "mw": load_mw.tolist()}],
        "agents": {f"firm {n}": {"thermal": {"strategy": strategy}} for n in range(30)},
    }


def measure(case: Any) -> dict[str, float]:
    """CPU milliseconds for a day."""
    model, spent = MarketModel(load_case(case)), defaultdict[str, float](float)

    def timed(name: str, work: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any) -> Any:
            began, answer = time.process_time(), work(*arguments)
            spent[name] += time.process_time() - began
            return answer

        return run

    for stage in STAGES:
        setattr(model, stage, timed(stage.replace("_close", "audit"), getattr(model, stage)))
    began = time.process_time()
    for result in model.results():
        if result.findings:
            raise SystemExit(f"day {result.day}: {result.findings[0]}")
        timed("tables", day_tables)(model.world, result)
        model.state()
    spent["all"] = time.process_time() - began
    return {name: 1000 * seconds / model.day for name, seconds in spent.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--strategy", default="cycling")
    arguments = parser.parse_args()
    with rare_collection():  # as in a run
        spent = measure(national_case(arguments.days, arguments.strategy))
    for stage, ms in spent.items():
        print(f"{stage:10}{ms:7.1f} ms a day")


if __name__ == "__main__":
    main()
