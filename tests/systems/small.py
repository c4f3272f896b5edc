"""Parts of small cases whose answers can be worked by hand."""

import numpy as np

from simulation import MarketModel, load_case

OPTIMISING = ("stochastic", "deterministic")


def unit(name, mw, price, **more):
    return {"name": name, "blocks": [{"mw": mw, "price": price}], **more}


def load(mw, name="L", **more):
    return {"name": name, "mw": mw, **more}


def line(start, end, reactance=0.1, **more):
    return {"from": start, "to": end, "reactance": reactance, **more}


def run(case, days=1, **market):
    """The result of each day, which must pass the audit."""
    changes = {f"market.{key}": value for key, value in ({"gap": 0} | market).items()}
    model, results = MarketModel(load_case(case, changes), effort="exact"), []
    for _ in range(days):
        model.step()
        assert model.result.findings == []
        results.append(model.result)
    return results


def scheduled(result, name):
    return result.market_day.clearing.awards[name].mw


def actual(result, name):
    return result.market_day.operation.deliveries[name].mw


def detail(result, name, key):
    return result.market_day.operation.deliveries[name].detail[key]


def profit(result, owner):
    return result.settlement.ledger.balances().get(owner, 0.0)


def near(values, expected, tolerance=1e-3):
    np.testing.assert_allclose(values, expected, atol=tolerance, rtol=0)
