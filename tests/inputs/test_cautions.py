"""Notes on costs beyond the price limits, prices at them, and reserve that nobody offers."""

import pytest

from simulation import clear, simulate
from simulation.cases import open_world
from simulation.notes import case_notes
from tests.inputs.effects import changed
from tests.inputs.markets import case, standby


def told(name, changes, clearing="stochastic"):
    return case_notes(open_world(changed(case(name, clearing), changes)), 1)


def one(notes, words):
    (note,) = [note for note in notes if words in note]
    return note


@pytest.mark.parametrize(
    ("name", "path", "value", "place"),
    [
        ("bare", "generators.gas.blocks.0.price", 2000, "gas's blocks at 2000"),
        ("bare", "generators.gas.extra_price", [0, 0, 960, 0], "extra_price at 1010"),
        ("windy", "generators.gas.reserve_price.up", 1500, "gas's reserve_price.up at 1500"),
        ("windy", "wind_farms.ridge.price", 1200, "ridge's price at 1200"),
        ("store", "storage.cell.price", 1200, "cell's price at 1200"),
        ("link", "links.cable.price", 1200, "cable's price at 1200"),
        ("pool", "aggregators.homes.reserve.energy_price", 1200, "energy_price at 1200"),
        ("pool", "aggregators.homes.reserve.capacity_price", 1200, "capacity_price at 1200"),
        ("homes", "aggregators.homes.customers.classes", [{"last_reward": 1200}], "reward at 1200"),
        ("plant", "industries.mill.reserve_price", 1200, "mill's reserve_price at 1200"),
        ("bare", "loads.town.bids", [{"mw": 5, "price": 1200}], "town's bids at 1200"),
        ("bare", "loads.town.band", {"share": 0.1, "utility": 1200}, "band.utility at 1200"),
    ],
)
def test_a_cost_above_the_cap_and_the_value_of_lost_load_is_named(name, path, value, place):
    notes = told(name, {path: value})
    assert place in one(notes, "raise market.price_cap")
    assert place in one(notes, "raise market.value_of_lost_load")
    raised = told(name, {path: value, "market.value_of_lost_load": 2000})
    assert not any(place in note for note in raised)


def test_a_cost_above_only_one_loads_value_is_not_called_capped():
    notes = told("bare", {"loads.town.value_of_lost_load": 45}, "auction")
    assert "gas's blocks at 50" in one(notes, "lowest value of lost load, 45")
    assert not any("price cap" in note for note in notes)


def test_a_cost_below_the_floor_is_named():
    notes = told("windy", {"wind_farms.ridge.price": -30, "market.price_floor": 0})
    assert "ridge's price at -30" in one(notes, "lower market.price_floor")


def test_a_cap_that_no_shortage_can_reach_is_told():
    assert "1000 or less" in one(told("bare", {"market.price_cap": 3000}), "above every value")
    assert told("bare", {"market.price_cap": 3000, "loads.town.value_of_lost_load": 3000}) == []


@pytest.mark.parametrize("clearing", ["auction", "deterministic", "stochastic"])
@pytest.mark.parametrize(("field", "price"), [("price_cap", 40), ("price_floor", 30)])
def test_a_price_at_a_limit_is_told_for_its_day(clearing, field, price):
    data = changed(case("bare", clearing), {f"market.{field}": price})
    notes = [f"the {m} price stood at market.{field}, {price}" for m in ("day-ahead", "real-time")]
    assert [note for note in simulate(data).notes["note"] if "stood at" in note] == notes
    assert notes[0] in clear(data).notes
    assert not any("stood at" in note for note in simulate(case("bare", clearing)).all_notes())


@pytest.mark.parametrize(
    "uncertain",
    [
        {"loads.town.actual_mw": 100},
        {"wind_farms": [{"name": "W", "capacity_mw": 9, "forecast_mw": 3, "actual_mw": 4}]},
        {"renewables": [{"name": "W", "capacity_mw": 9, "scenarios_mw": [[1] * 4, [9] * 4]}]},
    ],
)
def test_uncertainty_without_reserve_is_told(uncertain):
    def lacking(changes, clearing="stochastic"):
        notes = told("bare", uncertain | changes, clearing)
        return [way for way in ("up", "down") if any(f"reserve_price.{way}" in n for n in notes)]

    assert lacking({}) == ["up", "down"]
    assert lacking({"generators.gas.reserve_price.up": 1}) == ["down"]
    assert lacking({"generators.gas.reserve_price": standby(1)["reserve_price"]}) == []
    assert lacking({"loads.town.band": {"share": 0.1, "utility": 30}}) == []
    assert lacking({}, "deterministic") == lacking({}, "auction") == []


def test_a_requirement_that_nobody_offers_for_is_told():
    notes = told("bare", {"market.reserve": {"mw": 10, "product": "down"}}, "deterministic")
    assert "reserve_price" in one(notes, "no asset offers the down reserve")
