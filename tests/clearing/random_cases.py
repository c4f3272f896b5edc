"""Small seeded cases that the literal model solves in about a second."""

import numpy as np
from pyomo.contrib.appsi.solvers import Highs

from tests.reference.plain_clearing import Day

LINES = [(1, 2, 0.1), (2, 3, 0.15), (3, 1, 0.2)]


def _unit(rng, name):
    sizes = rng.choice([10.0, 20.0, 35.0], rng.integers(1, 4))
    prices = np.sort(rng.uniform(10, 80, len(sizes))).round(2)
    least = float(rng.choice([0, 0.2, 0.5]) * sizes.sum())
    on = rng.random() < 0.6
    reserve = {p: round(rng.uniform(1, 15), 2) for p in ("up", "down") if rng.random() < 0.9}
    if rng.random() < 0.25:
        reserve["non_spinning"] = round(rng.uniform(0, 3), 2)
    return {
        "name": name,
        "bus": int(rng.integers(1, 4)),
        "min_mw": least,
        "blocks": [
            {"mw": m, "price": p} for m, p in zip(sizes.tolist(), prices.tolist(), strict=True)
        ],
        "start_cost": float(rng.choice([0, 50, 400])),
        "stop_cost": float(rng.choice([0, 30])),
        "no_load_cost": float(rng.choice([0, 40])),
        "min_up_h": int(rng.integers(1, 4)),
        "min_down_h": int(rng.integers(1, 4)),
        "ramp_mw_per_min": float(rng.choice([0.15, 0.4, 0.8, 3])),
        "initial_mw": float(rng.uniform(least, (least + sizes.sum()) / 2)) if on else 0,
        "initial_h": int(rng.integers(1, 5)) * (1 if on else -1),
        "reserve_price": reserve,
    }


def _flexibility(rng):
    pool = {
        "recovery": str(rng.choice(["flexible", "strict"])),
        "up_share": 0.3,
        "down_share": float(rng.choice([0.15, 0.3])),
        "ramp_mw_per_min": float(rng.choice([0.4, 5])),
        "capacity_price": float(rng.choice([0.5, 3])),
        "energy_price": float(rng.choice([1, 10])),
        "recovery_rate": float(rng.choice([0, 0.6, 1.1])),
    }
    if pool["recovery"] == "strict":
        pool["recovery_h"] = int(rng.integers(1, 3))
    if rng.random() < 0.5:
        pool |= {"min_mw": 2, "max_interruptions": int(rng.integers(1, 3))}
    return pool


def _chain(rng):
    return [
        {
            "name": f"p{place}",
            "block_mw": float(rng.choice([3, 6])),
            "blocks": int(rng.integers(1, 4)),
            "max_per_hour": 2,
            "max_h": int(rng.choice([2, 3, 24])),
            "interruptible": bool(rng.random() < 0.5),
        }
        | ({"wait_h": [int(rng.integers(0, 2)), int(rng.integers(1, 3))]} if place else {})
        for place in range(rng.integers(1, 3))
    ]


def random_case(seed, hours=5):
    rng = np.random.default_rng(seed)

    def profile(low, high):
        return rng.uniform(low, high, hours).round(2).tolist()

    count = int(rng.integers(2, 4))
    units = [_unit(rng, f"G{g}") for g in range(3)]
    twin = units[0] | {"name": "twin", "initial_mw": 0, "initial_h": -int(rng.integers(1, 4))}
    backup = _unit(rng, "backup") | {
        "bus": 3,
        "min_mw": 0,
        "blocks": [{"mw": 150, "price": 120}],
        "ramp_mw_per_min": 5,
        "initial_mw": 10,
        "initial_h": 9,
    }
    case = {
        "market": {
            "network": str(rng.choice(["none", "real_time", "both"])),
            "value_of_lost_load": 500,
            "spillage_cost": float(rng.choice([0, 20])),
            "spinning_minutes": float(rng.choice([15, 60])),
            "wind_schedule_limit": str(rng.choice(["capacity", "forecast"])),
            "max_demand_reserve_share": float(rng.choice([1, 1, 0.3])),
            "gap": 1e-6,
        },
        "operator": {"risk": {"alpha": 0.7, "beta": float(rng.choice([0, 0.5, 1]))}},
        "scenario_probabilities": rng.dirichlet(np.full(count, 5)).tolist(),
        "lines": [
            {"from": a, "to": b, "reactance": x, "limit_mw": float(rng.choice([35, 90]))}
            for a, b, x in LINES
        ],
        "generators": [*units, twin, backup],
        "wind_farms": [
            {
                "name": "W",
                "bus": 1,
                "capacity_mw": 60,
                "scenarios_mw": [profile(0, 60) for _ in range(count)],
            }
        ],
        "loads": [{"name": "D", "bus": 3, "mw": profile(60, 110)}],
    }
    if rng.random() < 0.4:
        band = {"share": 0.2, "utility": 45, "reserve_price": 2}
        case["loads"].append({"name": "LSE", "bus": 2, "mw": profile(10, 20), "band": band})
    if rng.random() < 0.6:
        pool = _flexibility(rng)
        case["aggregators"] = [{"name": "A", "bus": 2, "mw": profile(15, 30), "reserve": pool}]
    if rng.random() < 0.4:
        mill = {"name": "M", "bus": 3, "base_mw": profile(2, 5), "groups": [_chain(rng)]}
        case["industries"] = [mill | ({"reserve_price": 0.5} if rng.random() < 0.7 else {})]
    return case


def with_aggregators(seed, hours=4):
    """An aggregator with flexible recovery at each bus, no two alike."""
    rng, aggregators = np.random.default_rng([seed, 1]), []
    for bus in (1, 2, 3):
        pool = _flexibility(rng) | {"recovery": "flexible"}
        pool.pop("recovery_h", None)
        mw = rng.uniform(8, 20, hours).round(2).tolist()
        aggregators.append({"name": f"A{bus}", "bus": bus, "mw": mw, "reserve": pool})
    return random_case(seed, hours) | {"aggregators": aggregators}


def literal_optimum(case):
    """The literal model's objective. HiGHS's heuristics would only slow a problem this small."""
    solver = Highs()
    solver.config.mip_gap = 1e-7
    names = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    solver.highs_options = {f"mip_heuristic_run_{name}": False for name in names}
    return solver.solve(Day(case).m).best_feasible_objective
