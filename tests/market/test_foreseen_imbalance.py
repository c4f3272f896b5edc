"""Under `factor`, an imbalance that a party was sure of gets no better than the real-time price."""

import numpy as np
import pytest

from agents.strategy import Strategy
from market.core.parameters import Parameters
from simulation import MarketModel, load_case
from tests.audit.planting import load, unit


class Changing(Strategy):
    def __init__(self, terms):
        super().__init__(Parameters())
        self.terms = {key: np.array([value], float) for key, value in terms.items()}

    def offer(self, observation):
        return [truth.changed(**self.terms) for truth in observation.truthful]


def imbalance(party, rule="factor", **terms):
    """Coal has 70 MW at 20 and gas the rest at 80, for a load of 100. The wind is 50 MW."""
    case = {
        "name": "foreseen",
        "market": {"clearing": "auction", "imbalance": rule, "emergency_premium": 0},
        "generators": [unit("coal", 70, 20), unit("gas", 200, 80)],
        "wind_farms": [{"name": "farm", "capacity_mw": 99, "scenarios_mw": [[40], [60]]}],
        "loads": [load("town", [100])],
    }
    if party == "town":
        case["loads"] = [load("town", [160])]
    model = MarketModel(load_case(case))
    model.world.reveal = lambda day: {"farm": np.array([50.0])}
    (division,) = model.owners[party].divisions.values()
    division.strategy = Changing(terms)
    model.step()
    assert model.result.findings == []
    lines = [e for e in model.result.settlement.ledger.entries if e.item == "imbalance"]
    return sum(e.amount * ((e.payee == party) - (e.payer == party)) for e in lines)


def test_a_farm_that_lifts_the_price_is_not_paid_it_for_the_wind_that_it_was_sure_of():
    """The day-ahead price is 80 and the real-time one 20. It was sure of 40 MW."""
    assert imbalance("farm", quantity_mw=10) == pytest.approx(30 * 20 + 10 * 72)
    assert imbalance("farm", "worst", quantity_mw=10) == pytest.approx(40 * 20)


def test_a_position_within_the_scenarios_is_settled_by_the_factors():
    assert imbalance("farm", quantity_mw=40) == pytest.approx(10 * 18)
    assert imbalance("farm", quantity_mw=60) == pytest.approx(-10 * 22)


def test_a_load_that_lowers_the_price_pays_the_real_time_one_for_the_rest():
    """Buying 110 of its 160 MW makes the day-ahead price 20, and the real-time one is 80."""
    assert imbalance("town", mw=110) == pytest.approx(-50 * 80)
