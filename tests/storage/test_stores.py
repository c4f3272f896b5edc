from dataclasses import replace

import numpy as np
import pytest

from agents.storage.strategies import best_plan_mw
from market.audit import Audit
from simulation import InputError, load_case
from tests.systems.small import OPTIMISING, actual, detail, load, near, profit, run, scheduled, unit

SELF_SCHEDULED = {"S": {"strategy": "self_scheduled"}}


def system(mw, **store):
    store = {"name": "S", "power_mw": 20, "energy_mwh": 100, "initial_mwh": 0} | store
    return {
        "generators": [unit("cheap", 100, 10), unit("dear", 100, 50)],
        "loads": [load(mw)],
        "storage": [store],
    }


@pytest.mark.parametrize("clearing", ["auction", *OPTIMISING])
def test_it_moves_energy_to_the_dear_hour_less_its_losses(clearing):
    case = system([50, 150], charge_efficiency=0.9, discharge_efficiency=0.8, price=2)
    (day,) = run(case, clearing=clearing)
    near(scheduled(day, "S"), [-20, 14.4])
    near(actual(day, "S"), [-20, 14.4])
    near(detail(day, "S", "stored_mwh"), [18, 0])
    near(day.market_day.clearing.prices, [[10, 50]])
    near(day.market_day.operation.prices, [[10, 50]])
    near(day.cost, 170 * 10 + 35.6 * 50 + 14.4 * 2)
    near(day.market_day.clearing.objective, day.cost)
    near(profit(day, "S"), 14.4 * 48 - 200)


@pytest.mark.parametrize("clearing", ["auction", "stochastic"])
def test_a_marginal_store_sets_the_price_at_its_cost_of_charging(clearing):
    case = system([50, 108], charge_efficiency=0.8, standing_loss=0.2)
    (day,) = run(case, clearing=clearing)
    near(scheduled(day, "S"), [-12.5, 8])
    near(day.market_day.clearing.prices, [[10, 10 / 0.64]])


def test_it_is_not_drained_at_the_end_of_the_day_unless_allowed():
    near(scheduled(run(system([150, 150], initial_mwh=30))[0], "S").sum(), 0)
    near(scheduled(run(system([150, 150], initial_mwh=30, final_mwh=5))[0], "S").sum(), 25)


def test_a_look_ahead_carries_energy_across_midnight():
    case = system([150, 50])
    near([scheduled(day, "S") for day in run(case, 2)], [[0, 0], [0, 0]])
    near([actual(day, "S") for day in run(case, 2, look_ahead_h=1)], [[0, -20], [20, -20]])


@pytest.mark.parametrize("clearing", ["auction", *OPTIMISING])
def test_it_never_goes_both_ways_at_a_negative_price(clearing):
    """Full, it would take 20 MW and give back 5 in one hour. It must give first, and take after."""
    case = system([50, 50], initial_mwh=100, charge_efficiency=0.5, discharge_efficiency=0.5)
    case["storage"][0]["days_ahead"] = 0
    case["wind_farms"] = [{"name": "W", "capacity_mw": 200, "forecast_mw": 200, "price": -30}]
    (day,) = run(case, clearing=clearing)
    near(day.market_day.clearing.prices, [[-30, -30]])
    near(actual(day, "S"), [5, -20])
    near(day.market_day.clearing.objective, -30 * 115)


def test_it_prevents_shedding_in_real_time_and_refills_the_next_day():
    case = system([90, 100], initial_mwh=15, charge_efficiency=0.5)
    case["generators"] = [unit("G", 100, 10)]
    case["loads"][0]["actual_mw"] = [90, 112]
    first, second = run(case, 2, clearing="deterministic")
    near(scheduled(first, "S"), [0, 0])
    near(actual(first, "S"), [0, 12])
    near(detail(first, "L", "shed"), [0, 0])
    near(scheduled(second, "S"), [-10, 0])  # all the room there is: no load is shed to refill it
    near(detail(second, "L", "shed"), [0, 4])


def test_it_takes_unexpected_wind_before_that_is_spilled():
    case = system([50, 50])
    case["generators"] = [unit("G", 100, 30, must_run=True, min_mw=40)]
    case["wind_farms"] = [{"name": "W", "capacity_mw": 99, "forecast_mw": 0, "actual_mw": [35, 0]}]
    (day,) = run(case, clearing="deterministic")
    near(actual(day, "S"), [-20, 0])
    near(detail(day, "W", "spilled"), [5, 0])


def test_a_final_level_out_of_reach_is_told():
    (day,) = run(system([50, 50], final_mwh=100))
    near(actual(day, "S"), [-20, -20])
    assert any("cannot charge fast enough" in note for note in day.notes)


def test_the_audit_finds_energy_from_nowhere():
    (day,) = run(system([50, 150]))
    operation = day.market_day.operation
    forged = replace(operation.deliveries["S"], mw=np.array([-10.0, 20.0]))
    operation = replace(operation, deliveries={**operation.deliveries, "S": forged})
    market_day = replace(day.market_day, operation=operation)
    findings = Audit(market_day.network).check(market_day, day.settlement)
    assert [f.hour for f in findings if f.check == "storage"] == [1, 0]


def test_levels_that_contradict_one_another_are_refused():
    with pytest.raises(InputError, match=r"storage\.S\.initial_mwh: 200 is above energy_mwh"):
        load_case(system([50], initial_mwh=200))


@pytest.mark.parametrize("clearing", ["auction", *OPTIMISING])
def test_self_scheduled_it_learns_when_to_trade(clearing):
    case = system([50, 150, 50], charge_efficiency=0.9) | {"agents": SELF_SCHEDULED}
    last = run(case, 8, clearing=clearing)[-1]
    near(actual(last, "S"), [-20, 18, 0])
    near(profit(last, "S"), 18 * 50 - 200)


def test_its_own_plan_earns_what_the_operators_does_at_the_same_prices():
    """Two programs written apart, on prices that are often negative."""
    rng = np.random.default_rng(3)
    for _ in range(8):
        prices, (gained, drawn) = rng.normal(15, 40, 12), rng.uniform(0.6, 1, 2)
        store = {"charge_efficiency": gained, "discharge_efficiency": drawn, "charge_mw": 35}
        store |= {"min_mwh": 10, "initial_mwh": 70, "standing_loss": 0.02, "price": 3}
        case = system([0] * 12, **store) | {"generators": []}
        (day,) = run(case, clearing="replay", prices=prices)
        offer = day.market_day.truths["S"]
        plan_mw = best_plan_mw(offer, prices)
        assert not list(offer.changed(plan_mw=plan_mw).faults(offer, day.market_day.rules))
        near(prices @ plan_mw - 3 * plan_mw.clip(0).sum(), profit(day, "S"), 0.1)


def test_a_plan_that_overfills_it_is_refused():
    (day,) = run(system([50, 50], initial_mwh=90))
    truth = day.market_day.truths["S"]
    faults = truth.changed(plan_mw=np.array([-5.0, -20.0])).faults(truth, day.market_day.rules)
    assert "115 in hour 1" in next(faults)
