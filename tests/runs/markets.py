"""Whole markets drawn from a seed, and what must hold of any run of them."""

import copy

import numpy as np
import pandas as pd

from agents.strategy import STRATEGIES

WEATHERS = ("calm", "storm", "scarcity", "congestion", "negative", "one_unit", "no_wind")
DESIGNS = {
    "auction": {"clearing": "auction"},
    "deterministic": {"clearing": "deterministic", "reserve": {"load_share": 0.05}},
    "stochastic": {"clearing": "stochastic"},
    "relaxed": {"clearing": "stochastic", "commitment": "relaxed"},
}
SECTION_OF = {
    "thermal": "generators",
    "wind": "wind_farms",
    "consumer": "loads",
    "aggregator": "aggregators",
    "industry": "industries",
    "storage": "storage",
}


class Draw:
    """Round numbers, because ties and exact limits are where mistakes hide."""

    def __init__(self, seed, hours):
        self.rng, self.hours = np.random.default_rng(seed), hours

    def one_of(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def chance(self, probability):
        return bool(self.rng.random() < probability)

    def bus(self):
        return self.one_of("1", "2", "3", "4")

    def day(self, low, high):
        return self.rng.uniform(low, high, self.hours).round(self.one_of(0, 2)).tolist()


def market(seed, weather, design, hours=6, days=3):
    """A case as plain data, with every kind of asset that the weather allows."""
    draw = Draw([seed, WEATHERS.index(weather)], hours)
    count = 1 if weather == "one_unit" else draw.one_of(3, 4, 5)
    units = [_unit(draw, f"G{g}", weather) for g in range(count)]
    if count > 1 and draw.chance(0.4):
        units.append(copy.deepcopy(units[-1]) | {"name": "twin"})
    supply_mw = sum(block["mw"] for unit in units for block in unit["blocks"])
    peak_mw = supply_mw * {"scarcity": 1.4, "negative": 0.4}.get(weather, 0.8)
    given = draw.chance(0.5)
    case = {
        "name": f"{weather}-{seed}",
        "seed": seed,
        "days": days,
        "market": _rules(draw, weather) | DESIGNS[design],
        "operator": {"risk": {"beta": draw.one_of(0, 0, 0.5), "alpha": 0.7}},
        "generators": units,
        "wind_farms": [
            _farm(draw, f"W{w}", weather, peak_mw, given) for w in range(2 * (weather != "no_wind"))
        ],
        "loads": [_load(draw, f"D{d}", 0.3 * peak_mw, given) for d in range(2)],
        "aggregators": [_aggregator(draw, f"A{a}", 0.15 * peak_mw) for a in range(2)],
        "industries": [_industry(draw, 0.04 * peak_mw)],
    }
    if not given:
        case["operator"]["scenarios"] = 3
    if weather == "congestion" or draw.chance(0.4):
        share = 0.12 if weather == "congestion" else 0.5
        case["lines"] = [
            {
                "from": start,
                "to": end,
                "reactance": draw.one_of(0.1, 0.2),
                "limit_mw": round(share * peak_mw * draw.one_of(0.5, 1, 2)),
            }
            for start, end in ("12", "23", "34", "41", "13")
        ]
    if draw.chance(0.3):
        size = {"power_mw": 0.1 * peak_mw, "energy_mwh": 0.2 * peak_mw}
        losses = {"charge_efficiency": draw.one_of(0.8, 1), "standing_loss": draw.one_of(0, 0.01)}
        case["storage"] = [{"name": "battery", "bus": draw.bus()} | size | losses]
    if "lines" in case and draw.chance(0.3):
        ends = {"name": "cable", "from": "2", "to": "4"}
        case["links"] = [ends | {"limit_mw": 0.1 * peak_mw, "efficiency": draw.one_of(0.9, 1)}]
    return case


def _rules(draw, weather):
    return {
        "gap": 0.02,
        "network": draw.one_of("both", "both", "real_time", "none"),
        "imbalance": draw.one_of("single", "dual", "factor"),
        "pricing": draw.one_of("uniform", "uniform", "pay_as_bid"),
        "reserve_pricing": draw.one_of("uniform", "pay_as_offered"),
        "spillage_cost": draw.one_of(20, 200) if weather == "negative" else draw.one_of(0, 0, 5),
        "wind_tariff": draw.one_of(None, None, 35),
        "wind_schedule_limit": draw.one_of("capacity", "forecast"),
        "spinning_minutes": draw.one_of(15, 60),
        "look_ahead_h": draw.one_of(0, 0, 0, 2),
        "max_demand_reserve_share": draw.one_of(1, 1, 0.3),
        "price_cap": draw.one_of(None, None, 300),
        "price_floor": draw.one_of(None, None, -50),
    }


def _unit(draw, name, weather):
    max_mw, price = draw.one_of(40, 80, 120), draw.one_of(10, 20, 20, 35, 60, 110)
    price -= 40 * (weather == "negative" and draw.chance(0.5))
    min_mw = max_mw * draw.one_of(0, 0.25, 0.5, 0.5, 1)
    must_run = draw.chance(0.5 if weather == "negative" else 0.05)
    on = must_run or draw.chance(0.6)
    unit = {
        "name": name,
        "bus": draw.bus(),
        "blocks": [{"mw": max_mw / 2, "price": price + step} for step in (0, draw.one_of(0, 5))],
        "min_mw": min_mw,
        "must_run": must_run,
        "start_cost": draw.one_of(0, 100, 800),
        "stop_cost": draw.one_of(0, 0, 50),
        "no_load_cost": draw.one_of(0, 60),
        "min_up_h": draw.one_of(1, 1, 2, 4, 9),
        "min_down_h": draw.one_of(1, 1, 2, 4, 9),
        "ramp_mw_per_min": draw.one_of(None, 0.25, 0.5, 2),
        "ramp_down_mw_per_min": draw.one_of(None, None, None, 0.3),
        "initial_h": draw.one_of(1, 3, 20) * (1 if on else -1),
        "initial_mw": on * draw.one_of(min_mw, max_mw),
        "start_notice_h": draw.one_of(None, None, 0, 2),
        "reserve_price": {
            product: draw.one_of(0, 2, 6)
            for product, probability in (("up", 0.8), ("down", 0.8), ("non_spinning", 0.3))
            if draw.chance(probability)
        },
    }
    if draw.chance(0.2):
        unit["available_mw"] = [draw.one_of(0, 0.6, 1, 1, 1) * max_mw for _ in range(draw.hours)]
    if draw.chance(0.2):
        unit["cold_starts"] = [{"off_h": 3, "cost": 1000}]
    return unit


def _farm(draw, name, weather, peak_mw, given):
    capacity_mw = round(peak_mw * (0.8 if weather in ("storm", "negative") else 0.3))
    low, high = {"calm": (0, 0.05), "storm": (0, 1), "negative": (0.5, 1)}.get(weather, (0.2, 0.7))
    paths = [np.floor(draw.day(low * capacity_mw, high * capacity_mw)).tolist() for _ in range(3)]
    farm = {"name": name, "bus": draw.bus(), "capacity_mw": capacity_mw}
    if draw.chance(0.15):
        farm |= {"min_mw": 0.2 * capacity_mw, "price": draw.one_of(0, 3)}
    if given:
        return farm | {"scenarios_mw": paths}
    return farm | {"forecast_mw": paths[0], "actual_mw": paths[1]}


def _load(draw, name, peak_mw, given):
    load = {"name": name, "bus": draw.bus(), "mw": draw.day(0.5 * peak_mw, peak_mw)}
    if not given and draw.chance(0.3):
        load["actual_mw"] = draw.day(0.5 * peak_mw, peak_mw)
    return load | draw.one_of(
        {},
        {"value_of_lost_load": draw.one_of(80, 3000)},
        {"band": {"share": 0.2, "utility": draw.one_of(20, 50), "reserve_price": 1}},
        {"bids": [{"mw": 5, "price": 20}, {"mw": 5, "price": 70}]},
    )


def _aggregator(draw, name, peak_mw):
    pool = {
        "up_share": draw.one_of(0.2, 0.5, 1),
        "down_share": draw.one_of(0.1, 0.5),
        "capacity_price": draw.one_of(0, 1),
        "energy_price": draw.one_of(0, 2, 30),
        "recovery_rate": draw.one_of(0, 0.8, 1, 1.1),
        "min_mw": draw.one_of(0, 0, 0.05 * peak_mw),
        "max_interruptions": draw.one_of(None, None, 1, 2),
    }
    if draw.chance(0.4):
        pool |= {"recovery": "strict", "recovery_h": draw.one_of(1, 2)}
    mw = draw.day(0.5 * peak_mw, peak_mw)
    return {"name": name, "bus": draw.bus(), "mw": mw, "reserve": pool}


def _industry(draw, block_mw):
    chain = [
        {
            "name": name,
            "block_mw": round(block_mw, 1),
            "blocks": draw.one_of(1, 2, 3),
            "max_per_hour": 2,
            "max_h": 3,
            "interruptible": draw.chance(0.5),
            "wait_h": wait_h,
        }
        for name, wait_h in (("melt", None), ("roll", draw.one_of(None, [0, 0], [1, 2])))
    ]
    price = draw.one_of(None, 0, 0.5)
    return {"name": "mill", "bus": draw.bus(), "groups": [chain], "reserve_price": price}


def strategies():
    """Each built-in strategy that an asset of these markets can use, as `role.name`."""
    return [
        key
        for key, kind in STRATEGIES.items()
        if kind.role in SECTION_OF
        and kind.__module__.startswith("agents.")
        and not any(field.is_required() for field in kind.Settings.model_fields.values())
    ]


def with_strategy(case, key):
    """The first two assets of its role use it."""
    if key.startswith("storage.") and "storage" not in case:
        case = case | {
            "storage": [{"name": "battery", "bus": "1", "power_mw": 9, "energy_mwh": 20}]
        }
    assets = case.get(SECTION_OF[key.split(".")[0]], [])[:2]
    chosen = {asset["name"]: {"strategy": key} for asset in assets}
    return case | {"agents": case.get("agents", {}) | chosen}


def shuffled(case, seed):
    """The same case with its keys and named items in another order."""
    rng = np.random.default_rng(seed)

    def mixed(items):
        return [items[place] for place in rng.permutation(len(items))]

    def reordered(value):
        if isinstance(value, dict):
            return dict(mixed(list(value.items())))
        return mixed(value) if isinstance(value, list) else value

    return {key: reordered(value) for key, value in mixed(list(case.items()))}


def assert_sound(run):
    """The audit passed, and the tables add up without its help."""
    assert run.audit.empty, run.audit.head(3).to_dict("records")
    dispatch, days = run.dispatch, run.days
    assert days["day"].tolist() == list(range(run.manifest["days"]))
    assert dispatch.notna().all(axis=None) and run.prices.notna().all(axis=None)
    net_mw = dispatch.groupby(["day", "hour"])[["scheduled_mw", "actual_mw"]].sum()
    assert net_mw.abs().max(axis=None) < 2e-3
    lost = -run.profits().groupby("day")["amount"].sum().reindex(days["day"], fill_value=0)
    np.testing.assert_allclose(lost, days["cost"], atol=0.02)
    case = run.manifest["inputs"]["case"]
    if not case.get("agents"):
        profits = run.profits()
        if run.manifest["inputs"]["case"].get("market", {}).get("clearing") == "auction":
            # There a unit bears its starts and its time on alone, and must put them in its prices.
            profits = profits[~profits["item"].isin(["start_stop", "no_load"])]
        profits = profits.groupby(["party", "day"])["amount"].sum()
        units = profits.index.get_level_values("party").isin(list(case["generators"]))
        assert (profits[units] > -0.01).all(), "a truthful unit is made whole"
    if not case.get("lines"):
        hourly = dispatch.groupby(["day", "hour"])[["shed_mw", "spilled_mw"]].sum()
        assert hourly.min(axis=1).max() < 1e-3, "wind is not spilled while load is shed"


def assert_same_tables(first, second):
    for name in first.table_names:
        pd.testing.assert_frame_equal(
            first.table(name), second.table(name), check_exact=True, obj=name
        )
