"""One-hour cases that can be worked by hand."""

import json

import pytest

from simulation.cli import main


def one_hour(units, wind_mw, chances, **rules):
    """100 MW of load, which costs 100 a MWh to shed."""
    return {
        "market": {"value_of_lost_load": 100, "gap": 0} | rules,
        "scenario_probabilities": chances,
        "generators": units,
        "wind_farms": [{"name": "W", "capacity_mw": 100, "scenarios_mw": [[w] for w in wind_mw]}],
        "loads": [{"name": "town", "mw": [100]}],
    }


def backup(name, mw, start_cost, price=0, reserve_price=0):
    return {
        "name": name,
        "blocks": [{"mw": mw, "price": price}],
        "start_cost": start_cost,
        "reserve_price": {"up": reserve_price, "down": reserve_price},
    }


def lumpy():
    """One day in ten is calm. (Expected cost, CVaR) is (1000, 10000) with no backup, (1600, 7000)
    with the small one and (2000, 2000) with the large. The middle point is above the chord."""
    return one_hour([backup("large", 100, 2000), backup("small", 40, 1000)], [100, 0], [0.9, 0.1])


def command(capsys, *arguments):
    """The exit status, and the JSON printed or else the errors."""
    with pytest.raises(SystemExit) as stop:
        main([*map(str, arguments)])
    out, err = capsys.readouterr()
    status = stop.value.code or 0
    return status, err if status else json.loads(out) if "--json" in arguments else out
