"""What standard test systems ask of the network and the loads, against answers by hand."""

from math import degrees

import pytest

from simulation import simulate
from tests.systems.small import OPTIMISING, actual, line, load, near, run, scheduled, unit

both = pytest.mark.parametrize("clearing", OPTIMISING)


def two_buses(*lines, mw=100):
    return {
        "lines": list(lines),
        "generators": [unit("cheap", 100, 10, bus="A"), unit("dear", 100, 50, bus="B")],
        "loads": [load([mw], bus="B")],
    }


def flows(case, **market):
    result = simulate(case | {"market": market})
    assert result.summary()["audit_failures"] == 0
    return result.table("flows").set_index("line").actual_mw.to_dict()


@both
def test_a_tap_multiplies_the_reactance(clearing):
    case = two_buses(line("A", "B", name="plain", limit_mw=30), line("A", "B", name="tap", tap=1.5))
    assert flows(case, clearing=clearing) == pytest.approx({"plain": 30, "tap": 20})
    near(run(case, clearing=clearing)[0].market_day.clearing.prices, [[10], [50]])


@pytest.mark.parametrize("clearing", ["auction", *OPTIMISING])
def test_a_phase_shift_pushes_flow_onto_the_other_line(clearing):
    """As in MATPOWER, flow is (angle difference - shift) / x: 0.02 rad over 0.1 is 20 MW less."""
    shifter = line("A", "B", name="shifter", phase_shift_deg=degrees(0.02))
    case = two_buses(line("A", "B", name="plain", limit_mw=45), shifter)
    assert flows(case, clearing=clearing) == pytest.approx({"plain": 45, "shifter": 25})


@both
def test_a_line_without_a_limit_makes_one_price(clearing):
    (day,) = run(two_buses(line("A", "B"), mw=130), clearing=clearing)
    near(day.market_day.clearing.prices, [[50], [50]])
    near(day.cost, 100 * 10 + 30 * 50)


@pytest.mark.parametrize("clearing", ["auction", *OPTIMISING])
def test_a_negative_load_is_paid_for_what_it_injects(clearing):
    case = two_buses(line("A", "B"), mw=80)
    case["loads"].append(load([-30], "embedded", bus="A"))
    (day,) = run(case, clearing=clearing)
    near([actual(day, "cheap"), actual(day, "embedded")], [[50], [30]])
    near(day.settlement.ledger.balances()["embedded"], 300)


@both
def test_islands_balance_and_price_alone(clearing):
    case = two_buses(line("A", "A2"), line("B", "B2"), mw=60) | {"isolated_buses": ["C"]}
    case["loads"] += [load([20], "small", bus="A2"), load([5], "cut off", bus="C")]
    (day,) = run(case, clearing=clearing)
    near(day.market_day.clearing.prices[:, 0], [10, 10, 50, 50, 1000])
    near(day.market_day.operation.prices[:, 0], [10, 10, 50, 50, 1000])
    near(day.cost, 20 * 10 + 60 * 50 + 5 * 1000)
    assert "load was shed" in day.notes


def test_a_zone_holds_its_own_reserve():
    """The system needs 30 MW, and B 10 MW of its own, where reserve costs 8 and not 2."""
    case = two_buses(line("A", "B"), mw=50)
    for generator, price in zip(case["generators"], (2, 8), strict=True):
        generator["reserve_price"] = {"up": price}
    rules = [{"name": "all", "mw": 30}, {"name": "B", "load_share": 0.2, "buses": ["B"]}]
    (day,) = run(case, clearing="deterministic", reserve=rules)
    awards = day.market_day.clearing.awards
    near([awards[name].reserve("up") for name in ("cheap", "dear")], [[20], [10]])
    near([awards[name].reserve_value["up"] for name in ("cheap", "dear")], [[2], [8]])
    near(day.cost, 50 * 10 + 20 * 2 + 10 * 8)


@pytest.mark.parametrize("clearing", ["auction", "deterministic"])
def test_an_uncertain_load_settles_its_error_as_an_imbalance(clearing):
    case = {"generators": [unit("G", 200, 20)], "loads": [load([100, 100], actual_mw=[115, 90])]}
    (day,) = run(case, clearing=clearing)
    near([scheduled(day, "L"), actual(day, "L")], [[-100, -100], [-115, -90]])
    near(day.market_day.operation.prices, [[30, 10]])  # the offer, and the emergency premium
    near(day.cost, 205 * 20)
    paid = sum(e.amount for e in day.settlement.ledger.entries if e.item == "imbalance")
    near(paid, 15 * 30 - 10 * 10)


def test_stochastic_clearing_buys_reserve_for_an_uncertain_load():
    generator = unit("G", 200, 20, reserve_price={"up": 1, "down": 1})
    case = {"generators": [generator], "loads": [load([100] * 24, actual_mw=[92, 108] * 12)]}
    day = run(case, 3)[-1]
    paths_mw, award = day.scenarios.paths_mw["L"], day.market_day.clearing.awards["G"]
    assert paths_mw.std(axis=0).min() > 0
    near(award.reserve("up") + award.reserve("down"), paths_mw.max(axis=0) - paths_mw.min(axis=0))
