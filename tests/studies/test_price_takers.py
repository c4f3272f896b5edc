"""Market power is measured against the same agents as price-takers."""

import pytest

from agents.strategy import STRATEGIES
from market.core.errors import RunError
from simulation import MarketModel, Strategy, load_case, power, strategy, sweep
from tests.studies.markets import market, markup, three_firms, unit, windy

EFFECTS = ("overpayment", "lerner", "deadweight_loss")


def measured(case, days=3):
    return power(case, days, regret_days=0, workers=1).summary()


def peak_shaving(**bid):
    """Cuts of 10 MW keep the dear unit out of two hours. Release 0.1.0 counted that saving as an
    overpayment of -10,832."""
    units, load_mw = [unit("base", 100, 20), unit("peak", 100, 50)], [40] * 14 + [65] * 2 + [40] * 8
    pool = {"up_share": 0.25, "down_share": 0.25, "energy_price": 5}
    case = market(units, load_mw, {"A": {"strategy": "demand_bid", **bid}})
    return case | {"aggregators": [{"name": "A", "bus": 1, "mw": 40, "reserve": pool}]}


def test_an_aggregator_that_bids_its_costs_causes_no_overpayment():
    summary = measured(peak_shaving())
    assert summary["owners"]["A"]["withheld_mwh"] == 0
    assert [summary[key] for key in EFFECTS] == [0, 0, 0]


def test_its_markup_is_market_power():
    # On the first day it expects to recover at 40, so its cost is 45 and with the markup 48.
    assert measured(peak_shaving(markup=3), 1)["overpayment"] == pytest.approx(2 * 105 * 3)


@pytest.mark.parametrize(
    ("wind", "aggregator"),
    [
        ("scheduled", "passive"),
        ("forecast", "tariff"),
        ("quantile", "paired"),
        ("cvar", "incentive"),
        ("learning", "cvar"),
        ("forecast", "reserve"),
    ],
)
def test_with_only_price_takers_the_effect_is_exactly_zero(wind, aggregator):
    chosen = {"W": wind, "A": aggregator, "S": "self_scheduled"}
    case = windy({owner: {"strategy": name} for owner, name in chosen.items()})
    case["loads"][0]["mw"] = [70] * 12 + [150] * 12
    case["aggregators"] = peak_shaving()["aggregators"]
    case["storage"] = [{"name": "S", "bus": 1, "power_mw": 10, "energy_mwh": 40}]
    summary = measured(case)
    assert [summary[key] for key in EFFECTS] == [0, 0, 0]
    assert not any(summary["gains"].values())
    assert not any("price_taking" in note for note in summary["notes"])


def test_a_sweep_compares_each_variant_with_its_own_agents():
    vary = {"agents.A": [{"strategy": "passive"}, {"strategy": "demand_bid"}]}
    rows = sweep(peak_shaving(), vary, days=2, power=True, workers=1).rows
    assert rows["overpayment"].tolist() == [0, 0]
    assert rows["total_cost"][1] < rows["total_cost"][0]


def test_every_built_in_strategy_has_a_form_that_asks_nothing_above_cost():
    asking = ("markup", "margin")
    for key, kind in STRATEGIES.items():
        if kind.__module__.startswith("agents."):
            given = {name: 5 for name in asking if name in kind.Settings.model_fields}
            form = kind(kind.Settings(**given)).price_taking()
            if key.endswith(".best_response"):  # its form is one that takes prices as given
                assert type(form.price_taking()) is type(form), key
            elif key == "thermal.cycling":  # start costs are costs, so it still bids those
                assert type(form) is kind and form.settings != kind.Settings()
            else:
                assert type(form) is (Strategy if kind.role == "thermal" else kind), key
            for name in ("markup", "markups", "adder", "margin"):
                assert getattr(form.settings, name, 0) in (0, [0]), key


def test_learners_of_reserve_prices_offer_their_costs():
    model = MarketModel(load_case("demo", {"market.clearing": "auction"}))
    assert [note for owner in model.owners.values() for note in owner.take_prices()] == []
    learned = [own for day in model.results(5) for own in day.learning.values()]
    for lever in ("process_adder", "reserve_markup"):
        assert {own[lever] for own in learned if lever in own} == {0}


@strategy("dearer")
class Dearer(Strategy):
    role = "thermal"

    def offer(self, observation):
        return [unit.changed(block_price=3 * unit.block_price) for unit in observation.truthful]


@strategy("dearer_by_right")
class DearerByRight(Dearer):
    def price_taking(self):
        return self


@strategy("dearer_and_wrong")
class DearerAndWrong(Dearer):
    def price_taking(self):
        return Dearer


def test_a_plug_in_is_compared_with_truthful_offers_unless_it_has_a_form():
    silent = measured(three_firms({"big": {"strategy": "dearer"}}), 1)
    assert silent["overpayment"] == pytest.approx(24 * 150 * 30)
    assert sum("big's strategy Dearer has no price_taking" in n for n in silent["notes"]) == 1
    told = measured(three_firms({"big": {"strategy": "dearer_by_right"}, "mid": markup(0)}), 1)
    assert told["overpayment"] == 0
    assert not any("price_taking" in note for note in told["notes"])
    with pytest.raises(RunError, match="agent big: price_taking must return a Strategy"):
        measured(three_firms({"big": {"strategy": "dearer_and_wrong"}}), 1)
