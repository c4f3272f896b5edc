"""Small markets for aggregators and contracts, as plain cases."""

import numpy as np

DAILY = 1 - np.cos(2 * np.pi * (np.arange(24) - 3) / 24)
"""From 0 at night to 2 in the afternoon."""
POOL = {"up_share": 0.2, "down_share": 0.2, "capacity_price": 0.5, "energy_price": 6}
CUSTOMERS = {
    "classes": [
        {"name": "residential", "first_reward": 2, "last_reward": 12, "flat_tariff": 35},
        {"name": "industrial", "first_reward": 2, "last_reward": 10, "flat_tariff": 35},
    ]
}


def aggregator(name="A", customers=None, **pool):
    return {"name": name, "mw": 50, "reserve": POOL | pool, "customers": customers}


def market(prices, strategy, *, customers=None, **pool):
    """An auction whose price in each hour is as given, whatever the aggregator does."""
    units = [
        {
            "name": f"G{number}",
            "blocks": [{"mw": 500, "price": price}],
            "available_mw": [500 * (each == price) for each in prices],
        }
        for number, price in enumerate(sorted(set(prices)))
    ]
    return {
        "market": {
            "clearing": "auction",
            "imbalance": {"rule": "factor", "surplus_factor": 0.5, "deficit_factor": 1.5},
        },
        "generators": units,
        "loads": [{"name": "town", "mw": 200}],
        "aggregators": [aggregator("A", customers, **pool)],
        "agents": {"A": strategy if isinstance(strategy, dict) else {"strategy": strategy}},
    }


def windy(strategy="paired", penalty=0.5, *, swing_mw=0.0, customers=None, **pool):
    """A producer that sells its forecast, in an auction with a rising supply curve."""
    blocks = [{"mw": 20, "price": 20 + 2 * step} for step in range(30)]
    factors = {"surplus_factor": 1 - penalty, "deficit_factor": 1 + penalty}
    return {
        "market": {"clearing": "auction", "imbalance": {"rule": "factor", **factors}},
        "generators": [{"name": "G", "blocks": blocks}],
        "wind_farms": [{"name": "W", "capacity_mw": 80, "weather": {}}],
        "loads": [{"name": "town", "mw": (200 + swing_mw * (DAILY - 1)).tolist()}],
        "aggregators": [aggregator("A", customers, **pool)],
        "agents": {
            "W": {"strategy": "forecast"},
            "A": strategy if isinstance(strategy, dict) else {"strategy": strategy},
        },
    }


def tight(strategy, customers=None, **pool):
    """Reserve is required, and a unit asks 12 for it."""
    case = windy(strategy, 0.05, customers=customers, **pool)
    case["market"] |= {"clearing": "deterministic", "reserve": {"mw": 40}}
    case["generators"][0] |= {"must_run": True, "reserve_price": {"up": 12}}
    return case


QUARTERS = {"market.period_minutes": 15}


def quarter_hours(prices, strategy, **pool):
    """The same as `market`, at 15 minutes. The price is 40 in the periods that are not given."""
    case = market([prices.get(period, 40) for period in range(96)], strategy, **pool)
    case["market"]["period_minutes"] = 15
    return case
