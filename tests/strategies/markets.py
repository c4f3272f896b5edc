"""Small markets whose answers are known, shared by the tests and the benchmark."""

import numpy as np

from simulation import MarketModel, load_case


def unit(name, mw, price, **more):
    return {"name": name, "bus": "A", "blocks": [{"mw": mw, "price": price}], **more}


def market(generators, load, agents=None, rules=None, **more):
    return {
        "name": "strategies",
        "market": {"clearing": "auction", **(rules or {})},
        "generators": generators,
        "loads": [{"name": "town", "bus": "A", **load}],
        "agents": agents or {},
        **more,
    }


def days_of(case, days, seed=0):
    """Each day's result, from the real loop, which must pass its audit."""
    model = MarketModel(load_case(case, {"seed": seed, "days": days}))
    for _ in range(days):
        model.step()
        assert not model.result.findings, model.result.findings
        yield model.result


def profit(result, owner):
    return result.settlement.ledger.balances().get(owner, 0.0)


def windy(agent, surplus=0.95, deficit=1.6, rule="factor"):
    """A farm with synthetic weather, too small to move a price of 30."""
    imbalance = {"rule": rule, "surplus_factor": surplus, "deficit_factor": deficit}
    farm = {"name": "farm", "bus": "A", "capacity_mw": 100, "weather": {}}
    rules = {"imbalance": imbalance}
    return market(
        [unit("G", 500, 30)], {"mw": [300] * 24}, {"farm": agent}, rules, wind_farms=[farm]
    )


def mixed(agents, hours=24, **rules):
    """Every role, with prices that change over the day."""
    rise = 1 - np.cos(2 * np.pi * np.arange(hours) / hours)
    reserve = {"reserve_price": {"up": 4, "down": 2}, "owner": "firm"}
    units = [
        unit("base", 120, 10, **reserve),
        unit("mid", 80, 30, **reserve),
        unit("peak", 200, 60),
    ]
    wind = (
        {"weather": {}} if hours == 24 else {"scenarios_mw": [[mw] * hours for mw in (5, 20, 50)]}
    )
    melt = {"name": "melt", "block_mw": 5, "blocks": 2, "max_per_hour": 1, "max_h": 2}
    return market(
        units,
        {"mw": (100 + 80 * rise).tolist()},
        agents,
        rules,
        wind_farms=[{"name": "farm", "bus": "A", "capacity_mw": 60, **wind}],
        industries=[{"name": "mill", "bus": "A", "groups": [[melt]], "reserve_price": 1}],
        operator={"scenarios": 3},
    )
