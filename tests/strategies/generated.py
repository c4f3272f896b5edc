"""Markets drawn at random, for the tests and the benchmark of best_response."""

import numpy as np

from tests.strategies.markets import market, unit

SHAPE = np.interp(range(24), [0, 3, 5, 9, 14, 18, 20, 23], [62, 56, 63, 92, 87, 100, 91, 67]) / 100
CAP = 300
BEST = {"strategy": "best_response"}


def capacity_mw(generators):
    return sum(block["mw"] for each in generators for block in each["blocks"])


def auction(seed, firms):
    """Firms of one to three units, a dear fringe, and wind of 30 % of the firms' capacity."""
    rng, units = np.random.default_rng(seed), []
    for firm in range(firms):
        for number in range(rng.integers(1, 4)):
            cost = rng.uniform(15, 70)
            blocks = [
                {"mw": round(rng.uniform(20, 90)), "price": round(cost * (1 + 0.12 * block), 1)}
                for block in range(rng.integers(1, 4))
            ]
            units.append(
                {"name": f"F{firm}.{number}", "owner": f"F{firm}", "bus": "A", "blocks": blocks}
            )
    mw = capacity_mw(units)
    units += [unit(f"fringe {p}", round(0.08 * mw), p, owner="fringe") for p in (90, 130, 200)]
    load = {"mw": (SHAPE * mw * rng.uniform(0.75, 0.95)).round().tolist()}
    farm = {"name": "farm", "bus": "A", "capacity_mw": round(0.3 * mw), "weather": {}}
    agents = {f"F{firm}": BEST for firm in range(firms)}
    return market(units, load, agents, {"price_cap": CAP}, wind_farms=[farm], seed=seed)


def ring(seed, clearing="stochastic"):
    """Three to five buses. The firm `large` is pivotal at the peak, and `small` has 8 MW."""
    rng = np.random.default_rng(seed)
    buses = [f"B{number}" for number in range(rng.integers(3, 6))]

    def plant(name, owner, mw, cost):
        return {
            "name": name,
            "owner": owner,
            "bus": str(rng.choice(buses)),
            "blocks": [
                {"mw": round(0.6 * mw), "price": round(cost, 1)},
                {"mw": round(0.4 * mw), "price": round(1.15 * cost, 1)},
            ],
            "min_mw": round(mw * rng.uniform(0.1, 0.3)),
            "initial_mw": round(mw / 2),
            "start_cost": round(mw * rng.uniform(1, 8)),
            "min_up_h": int(rng.integers(1, 4)),
            "ramp_mw_per_min": mw / 40,
            "reserve_price": {"up": round(rng.uniform(2, 5), 1), "down": 2},
        }

    units = [plant(f"L{n}", "large", rng.uniform(90, 140), rng.uniform(20, 50)) for n in range(3)]
    units += [plant(f"R{n}", f"R{n}", rng.uniform(60, 110), rng.uniform(22, 85)) for n in range(5)]
    units.append(plant("S", "small", 8, rng.uniform(22, 34)))
    mw, shares = capacity_mw(units), rng.dirichlet([4] * len(buses))
    return {
        "name": "ring",
        "seed": seed,
        "market": {"clearing": clearing, "price_cap": CAP, "gap": 0.003},
        "operator": {"scenarios": 4},
        "generators": units,
        "lines": [
            {"from": a, "to": b, "reactance": 0.1, "limit_mw": round(mw * rng.uniform(0.15, 0.3))}
            for a, b in zip(buses, np.roll(buses, 1).tolist(), strict=True)
        ],
        "wind_farms": [
            {"name": "farm", "bus": "B0", "capacity_mw": round(0.3 * mw), "weather": {}}
        ],
        "loads": [
            {"name": f"town {bus}", "bus": bus, "mw": (0.72 * mw * share * SHAPE).round().tolist()}
            for bus, share in zip(buses, shares, strict=True)
        ],
    }


MONEY_RULES = {
    "the defaults": {},
    **{f"imbalance: {rule}": {"imbalance": rule} for rule in ("dual", "factor", "worst")},
    "no make-whole": {"make_whole": False},
    "no opportunity payment": {"opportunity_payment": False},
    "reserve paid as offered": {"reserve_pricing": "pay_as_offered"},
    "convex-hull prices": {"price_rule": "convex_hull"},
    "relaxed commitment": {"commitment": "relaxed"},
    "exempt wind": {"wind_exempt": True},
    "the pivotal screen": {"mitigation": {"pivotal_screen": True}},
    "one forecast": {"clearing": "deterministic", "reserve": [{"product": "up", "mw": 20}]},
    "an auction": {"clearing": "auction"},
    "an auction, factor": {"clearing": "auction", "imbalance": "factor"},
    "pay-as-bid": {"clearing": "auction", "pricing": "pay_as_bid"},
}


def contested(rules, hours=24):
    """A rival can serve all load and reserve at 30 and 2, so the firm has no market power."""
    held = {"reserve_price": {"up": 2, "down": 2}, "owner": "firm"}
    slow = {"min_mw": 20, "min_up_h": 3, "start_cost": 100, "ramp_mw_per_min": 0.5, **held}
    units = [
        unit("rival", 900, 30, initial_mw=300, reserve_price={"up": 2, "down": 2}),
        unit("cheap", 50, 22, initial_mw=50, **slow),
        unit("even", 50, 30, **slow),
        unit("dear", 30, 45, **held),
    ]
    paths = [[mw] * hours for mw in (10, 30, 50)]
    farm = {"name": "farm", "owner": "firm", "bus": "A", "capacity_mw": 60, "scenarios_mw": paths}
    store = {"name": "store", "owner": "firm", "bus": "A", "power_mw": 10, "energy_mwh": 20}
    load = {"mw": (400 * SHAPE[:hours]).tolist()}
    rules = {"clearing": "stochastic", "price_cap": CAP} | rules
    return market(units, load, {}, rules, wind_farms=[farm], storage=[store])
