"""Tiny cases in which as many fields as possible bind."""

from copy import deepcopy

import numpy as np

CLEARINGS = ("auction", "deterministic", "stochastic", "replay")
HOURS = np.arange(24)


def unit(name, mw, price, **more):
    return {"name": name, "blocks": [{"mw": mw, "price": price}], **more}


def standby(price):
    return {"reserve_price": {"up": price, "down": price}}


BARE = {
    "generators": [unit("coal", 100, 20), unit("gas", 100, 50)],
    "loads": [{"name": "town", "mw": [60, 140, 60, 140]}],
}
FARM = {"name": "ridge", "capacity_mw": 100, "scenarios_mw": [[10] * 4, [90, 30, 90, 30]]}
WINDY = {
    "generators": [unit("coal", 100, 20, **standby(2)), unit("gas", 100, 50, **standby(3))],
    "wind_farms": [FARM],
    "loads": [{"name": "town", "mw": [60, 170, 60, 170]}],
}
POOL = {"up_share": 0.4, "down_share": 0.4, "capacity_price": 0.5, "energy_price": 5}
PROCESS = {"block_mw": 10, "blocks": 2, "max_per_hour": 2, "max_h": 3}
PLANT = {
    "name": "mill",
    "base_mw": 5,
    "groups": [[PROCESS | {"name": "grind"}, PROCESS | {"name": "bake", "blocks": 1}]],
}
TRIANGLE = [
    {"name": "ab", "from": "a", "to": "b", "reactance": 0.1, "limit_mw": 50},
    {"name": "bc", "from": "b", "to": "c", "reactance": 0.1},
    {"name": "ca", "from": "c", "to": "a", "reactance": 0.1},
]
GRID = {
    "generators": [unit("coal", 200, 20, bus="a"), unit("gas", 200, 50, bus="b")],
    "loads": [{"name": "town", "bus": "b", "mw": [60, 140, 60, 140]}],
    "lines": TRIANGLE,
}
DAY_MW = (150 + 70 * np.sin((HOURS - 9) * np.pi / 12)).round().tolist()
CURVE = {"max_mw": 300, "linear": 5, "quadratic": 0.3, "blocks": 30}
WEATHER = {
    "days": 3,
    "operator": {"scenarios": 3, "uncertainty": {"samples": 20}},
    "generators": [{"name": "coal", "cost_curve": CURVE, **standby(2)}],
    "wind_farms": [{"name": "ridge", "capacity_mw": 100, "weather": {}}],
    "loads": [{"name": "town", "mw": DAY_MW}],
}
HOMES = {"name": "homes", "mw": 50, "reserve": POOL | {"energy_price": None}, "customers": {}}
CASES = {
    "bare": BARE,
    "windy": WINDY | {"days": 3},
    "grid": GRID,
    "link": GRID | {"links": [{"name": "cable", "from": "a", "to": "b", "limit_mw": 20}]},
    "store": BARE | {"storage": [{"name": "cell", "power_mw": 10, "energy_mwh": 16}]},
    "pool": WINDY | {"days": 3, "aggregators": [{"name": "homes", "mw": 20, "reserve": POOL}]},
    "plant": WINDY | {"industries": [PLANT]},
    "weather": WEATHER,
    "homes": WEATHER | {"aggregators": [HOMES]},
}


def case(name, clearing):
    """With what the clearing model needs to trade both energy and reserve."""
    made = deepcopy(CASES[name])
    load_mw = np.array(made["loads"][0]["mw"])
    prices = (10 + 60 * (load_mw - load_mw.min()) / np.ptp(load_mw)).round()
    market = {"clearing": clearing}
    if clearing == "replay":
        market |= {"prices": prices.tolist(), "real_time_prices": prices[::-1].tolist()}
    if clearing == "replay" and name != "bare":
        market["reserve_prices"] = {"up": 35, "down": 6, "non_spinning": 4}
    if clearing == "deterministic" and "wind_farms" in made:
        market["reserve"] = [
            {"name": "rise", "mw": 20},
            {"name": "fall", "product": "down", "mw": 5},
        ]
    return made | {"market": market}
