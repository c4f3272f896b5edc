"""Markets small enough to work by hand, and a job that is quick to import."""

import os

from threadpoolctl import threadpool_info


def unit(name, mw, price, owner=None, bus=1, **more):
    blocks = [{"mw": mw, "price": price}]
    return {"name": name, "owner": owner or name, "bus": bus, "blocks": blocks, **more}


def market(units, load_mw, agents=None, clearing="auction", **rules):
    return {
        "market": {"clearing": clearing, "price_cap": 200, **rules},
        "generators": units,
        "loads": [{"name": "town", "bus": 1, "mw": load_mw}],
        "agents": agents or {},
    }


def three_firms(agents=None, load_mw=150, **rules):
    """At a load of 150 MW the truthful price is 30, and only `big` is pivotal."""
    units = [unit("big", 120, 20), unit("mid", 50, 30), unit("small", 30, 50)]
    return market(units, load_mw, agents, **rules)


def markup(share, **more):
    return {"strategy": "markup", "markup": share, **more}


def windy(agents=None):
    """Each day's wind is drawn from the seed."""
    case = three_firms(agents)
    paths = [[mw] * 24 for mw in (0, 10, 25, 45, 60)]
    return case | {
        "wind_farms": [{"name": "W", "bus": 1, "capacity_mw": 60, "scenarios_mw": paths}]
    }


def recorded(folder, days=12):
    """The wind is in a file, and blows harder each day."""
    rows = [f"{3 * day},{3 * day + hour % 2}" for day in range(days) for hour in range(24)]
    (folder / "wind.csv").write_text("\n".join(["forecast,actual", *rows]))
    farm = {"name": "W", "bus": 1, "capacity_mw": 60}
    farm |= {
        f"{column}_mw": {"file": str(folder / "wind.csv"), "column": column}
        for column in ("forecast", "actual")
    }
    return three_firms() | {"wind_farms": [farm]}


def threads_or_crash(case, files, crash):
    if crash:
        os._exit(3)
    return max(pool["num_threads"] for pool in threadpool_info())
