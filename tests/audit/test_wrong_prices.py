"""One wrong price or output is planted in a sound day, settled as if right, and must be caught."""

import numpy as np
import pytest

from tests.audit.planting import Planted, load, unit

pytestmark = pytest.mark.parametrize("minutes", [60, 15])
AHEAD, NOW = "clearing", "operation"
STAGES = pytest.mark.parametrize("stage", [AHEAD, NOW])

ISLANDS = {
    "isolated_buses": ["east", "west"],
    "generators": [unit("coal", 100, 20, bus="east"), unit("oil", 100, 290, bus="west")],
    "loads": [
        load("village", [50, 50], actual_mw=[50, 60], bus="east"),
        load("town", [50, 50], bus="west"),
    ],
}


def two_buses(limit_mw):
    return {
        "lines": [{"from": "north", "to": "south", "reactance": 0.1, "limit_mw": limit_mw}],
        "generators": [unit("hydro", 200, 10, bus="north"), unit("gas", 200, 50, bus="south")],
        "loads": [load("city", [100, 100], bus="south")],
    }


def one_bus(*units, demand=(80, 80), actual=None, **sections):
    town = load("town", list(demand), **({"actual_mw": list(actual)} if actual else {}))
    return {"generators": list(units), **sections, "loads": [town, *sections.get("loads", [])]}


@STAGES
def test_a_price_that_leaks_between_islands(minutes, stage):
    day = Planted(ISLANDS, minutes).price(stage, 1, 290, "east")
    assert day.is_caught("support", "coal", "more")


@STAGES
@pytest.mark.parametrize(("price", "loser"), [(50, "hydro"), (10, "gas"), (40, "hydro")])
def test_one_price_across_a_full_line(minutes, stage, price, loser):
    assert Planted(two_buses(50), minutes).price(stage, 1, price).is_caught("support", loser)


@STAGES
def test_two_prices_across_a_line_with_room(minutes, stage):
    day = Planted(two_buses(150), minutes).price(stage, 1, 11, "south")
    assert day.is_caught("price", "system", "no full line explains")


@STAGES
def test_a_price_in_a_loop_that_its_full_line_cannot_explain(minutes, stage):
    """A MW at the third bus comes half from each of the others, so it costs 30."""
    lines = [{"from": a, "to": b, "reactance": 0.1} for a, b in (("north", "x"), ("x", "south"))]
    case = two_buses(40)
    day = Planted(case | {"lines": case["lines"] + lines}, minutes)
    assert day.copy().price(stage, 1, 30, "x").findings() == []
    assert day.price(stage, 1, 31, "x").is_caught("price", "system", "no full line explains")


@pytest.mark.parametrize("clearing", ["deterministic", "stochastic", "auction"])
def test_a_spike_that_prices_another_hour(minutes, clearing):
    """In hour 1 coal is full and gas is off, so any price from 20 up keeps both content."""
    units = unit("coal", 100, 20), unit("gas", 50, 60, min_mw=10)
    day = Planted(one_bus(*units, demand=[80, 100, 80, 200]), minutes, clearing=clearing)
    assert day.copy().price(AHEAD, 1, 1000).is_caught("price", "system", "nothing is short")
    assert day.price(NOW, 1, 900).is_caught("price", "system", "no step is at its price")


SLIVER = {"name": "firm", "blocks": [{"mw": 100, "price": 20}, {"mw": 2, "price": 900}]}


def test_a_dear_sliver_beside_a_running_rival(minutes):
    case = one_bus(SLIVER, unit("rival", 200, 30), demand=[150, 150], actual=[150, 190])
    day = Planted(case, minutes).output(NOW, 1, firm=101, rival=89).price(NOW, 1, 910)
    assert day.is_caught("support", "rival", "making more")


def test_a_dear_sliver_beside_a_turbine_that_could_start(minutes):
    turbine = unit("turbine", 50, 50, start_cost=40, no_load_cost=10, start_notice_h=0)
    turbine["initial_h"] = -5
    day = Planted(one_bus(SLIVER, turbine, actual=[80, 80]), minutes)
    day.outcome("town", 1, 101)
    day.output(NOW, 1, firm=101, town={"mw": -101, "imbalance_mw": -21}).price(NOW, 1, 910)
    assert [(f.check, f.subject) for f in day.findings()] == [("support", "turbine")]


@pytest.mark.parametrize("clearing", ["deterministic", "stochastic", "auction"])
@pytest.mark.parametrize("error", [-1, 1])
def test_a_price_wrong_by_one_on_ten_mw(minutes, clearing, error):
    case = one_bus(unit("small", 10, 20), demand=[5, 5, 5], actual=[5, 7, 5])
    day = Planted(case, minutes, clearing=clearing)
    assert day.copy().price(AHEAD, 0, 20 + error).is_caught("support", "small")
    assert day.copy().price(NOW, 1, 30 + error).is_caught("support", "small")
    assert day.price(NOW, 2, 20 + error).is_caught("price", "system", "nearer")


def test_a_wrong_price_beside_a_holder_of_reserve(minutes):
    case = one_bus(unit("coal", 100, 20, reserve_price={"up": 1}))
    day = Planted(case, minutes, reserve={"mw": 10}).price(AHEAD, 1, 21)
    assert day.is_caught("support", "coal", "selling more")


def test_a_wrong_price_that_a_ramp_hides_from_each_period(minutes):
    """The ramp binds into the last period, so the last two can only rise together, by 100 MW."""
    slow = unit("slow", 200, 20, ramp_mw_per_min=20 / minutes, initial_mw=80)
    demand = [80] * (24 * 60 // minutes - 1) + [130]
    day = Planted(one_bus(slow, unit("gas", 100, 50), demand=demand), minutes)
    assert day.day.clearing.prices[0, -2:] == pytest.approx([-10, 50])
    day.price(AHEAD, 23 - minutes / 60, -9)
    assert [f.detail for f in day.findings() if "schedule" in f.detail] == [
        f"schedule: gains {100 * minutes / 60:.2f} by another output within its ramps"
    ]


@STAGES
def test_a_dear_unit_that_runs_before_a_cheap_one(minutes, stage):
    day = Planted(one_bus(unit("coal", 100, 20), unit("gas", 100, 50)), minutes)
    assert day.output(stage, 1, coal=79, gas=1).is_caught("support", "gas", "less")


@STAGES
def test_wind_left_unused_at_a_positive_price(minutes, stage):
    farm = {"name": "farm", "capacity_mw": 50, "forecast_mw": [30, 30], "actual_mw": [30, 30]}
    day = Planted(one_bus(unit("coal", 100, 20), wind_farms=[farm]), minutes)
    assert day.output(stage, 1, coal=51, farm=29).is_caught("support", "farm", "above its offer")


@pytest.mark.parametrize(("bid", "given_up", "words"), [(21, 5, "given up"), (19, 0, "served")])
def test_a_bid_on_the_wrong_side_of_the_price(minutes, bid, given_up, words):
    works = load("works", [10, 10], bids=[{"mw": 5, "price": bid}])
    day = Planted(one_bus(unit("coal", 100, 20), loads=[works]), minutes)
    day.output(AHEAD, 1, coal=90 - given_up, works={"mw": given_up - 10, "bids_mw": given_up})
    assert day.is_caught("support", "works", words)


def test_a_banded_load_at_the_wrong_end_of_its_band(minutes):
    shop = load("shop", [10, 10], band={"share": 0.2, "utility": 21})
    day = Planted(one_bus(unit("coal", 100, 20), loads=[shop]), minutes)
    assert day.output(AHEAD, 1, coal=88, shop=-8).is_caught("support", "shop", "using more")


def test_a_banded_load_that_is_not_called(minutes):
    shop = load("shop", [10, 10], band={"share": 0.2, "utility": 25, "reserve_price": 1})
    case = one_bus(unit("coal", 100, 20), actual=[80, 85], loads=[shop])
    day = Planted(case, minutes, reserve={"mw": 4})
    day.output(NOW, 1, coal=97, shop={"mw": -12, "moved_mw": 0})
    assert day.is_caught("support", "shop", "using less")


def test_a_cut_that_is_not_called_or_called_too_cheaply(minutes):
    pool = {"up_share": 0.5, "down_share": 0.5, "energy_price": 25, "recovery_rate": 0}
    case = one_bus(
        unit("coal", 200, 20), actual=[80, 95], aggregators=[load("pool", [20, 20], reserve=pool)]
    )
    day = Planted(case, minutes, reserve={"mw": 10})
    assert day.copy().price(NOW, 1, 24).is_caught("support", "pool", "is cut")
    day.output(NOW, 1, coal=115, pool={"mw": -20, "cut_mw": 0})
    assert day.is_caught("support", "pool", "is not cut")


@STAGES
def test_a_link_with_room_between_two_prices(minutes, stage):
    case = ISLANDS | {"links": [{"name": "cable", "from": "east", "to": "west", "limit_mw": 20}]}
    day = Planted(case, minutes).output(stage, 0, coal=69, cable=19, oil=31)
    assert day.is_caught("support", "cable", "sending more")


STORE = {"name": "cell", "power_mw": 10, "energy_mwh": 100, "initial_mwh": 50}


def test_a_store_that_misses_a_gain(minutes):
    case = one_bus(unit("coal", 100, 20), storage=[STORE | {"charge_efficiency": 0.8}])
    day = Planted(case, minutes)
    assert not day.copy().price(AHEAD, 1, 24).is_caught("support", "cell")  # less than its losses
    assert day.copy().price(AHEAD, 1, 26).is_caught("support", "cell", "another plan")
    assert day.copy().price(NOW, 1, 31).is_caught("support", "cell", "giving more")
    assert day.price(NOW, 1, 5).is_caught("support", "cell", "giving less")


def shortage(oil_price):
    loads = [load("hospital", [60, 60], value_of_lost_load=5000)]
    loads.append(load("smelter", [60, 60], value_of_lost_load=500))
    return {"generators": [unit("coal", 100, 20), unit("oil", 100, oil_price)], "loads": loads}


def test_load_that_is_served_above_its_value(minutes):
    day = Planted(shortage(900), minutes)
    served = day.copy().output(NOW, 1, oil=20, smelter={"mw": -60, "shed_mw": 0})
    assert served.price(NOW, 1, 910).is_caught("support", "smelter", "served above its value")
    assert day.price(AHEAD, 1, 900).is_caught("support", "smelter", "served above its value")


def test_the_dearer_load_that_is_shed(minutes):
    day = Planted(shortage(900), minutes)
    assert day.copy().price(AHEAD, 1, 499).is_caught("support", day.day.network.buses[0], "shed")
    day.output(NOW, 1, smelter={"mw": -60, "shed_mw": 0}, hospital={"mw": -40, "shed_mw": 20})
    assert day.is_caught("support", "hospital", "shed at a price below")


@STAGES
def test_a_unit_that_runs_in_its_outage(minutes, stage):
    nuclear = unit("nuclear", 50, 10, min_mw=50, must_run=True, available_mw=[50, 0])
    day = Planted(one_bus(nuclear, unit("gas", 200, 50)), minutes)
    idle = day.copy().output(stage, 1, nuclear={"on": 1})
    assert idle.is_caught("limit", "nuclear", "on during an outage")
    # Its offer claims the capacity too, so only the truth shows the fault.
    whole_mw = np.full(2 * day.per_hour, 50.0)
    day.offer("nuclear", available_mw=whole_mw, capacity_mw=whole_mw)
    day.output(stage, 1, nuclear={"mw": 50, "on": 1}, gas=30)
    assert day.is_caught("limit", "nuclear", "above its capacity by 50")


@STAGES
def test_an_outage_excuses_only_the_fall_that_it_forces(minutes, stage):
    """From 100 MW it can be down to 70 in an hour, and then trips to 20."""
    coal = unit("coal", 100, 20, ramp_mw_per_min=0.5, initial_mw=100, available_mw=[100, 20])
    day = Planted(one_bus(coal, unit("gas", 200, 50), demand=[120, 120]), minutes)
    assert day.day.operation.deliveries["coal"].mw[day.per_hour - 1] == pytest.approx(70)
    assert day.output(stage, 0, coal=71, gas=49).is_caught("ramp", "coal", "too fast by 1 MW")


def test_a_must_run_unit_that_does_not_return(minutes):
    nuclear = unit("nuclear", 50, 10, min_mw=50, must_run=True, available_mw=[50, 0, 50])
    day = Planted(one_bus(nuclear, unit("gas", 200, 50), demand=[80] * 3), minutes)
    day.output(NOW, 2, nuclear={"mw": 0, "on": 0}, gas=80)
    assert day.is_caught("limit", "nuclear", "must-run unit is off")


def test_a_wrong_imbalance_or_exemption(minutes):
    farm = {"name": "farm", "capacity_mw": 50, "forecast_mw": [30, 30], "actual_mw": [30, 25]}
    day = Planted(one_bus(unit("coal", 100, 20), wind_farms=[farm]), minutes, imbalance="worst")
    for name, wrong_mw in (("farm", 0), ("town", 1), ("coal", 5)):
        planted = day.copy().output(NOW, 1, **{name: {"imbalance_mw": wrong_mw}})
        assert planted.is_caught("imbalance", name, "its imbalance is wrong")
    assert day.offer("farm", exempt=True).is_caught("imbalance", "farm", "exemption")
