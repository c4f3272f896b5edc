"""What standard test systems ask of thermal units and renewables, against answers by hand."""

import pytest

from tests.systems.small import OPTIMISING, actual, detail, load, near, run, scheduled, unit

pytestmark = pytest.mark.parametrize("clearing", OPTIMISING)


def system(mw, *units):
    return {"generators": [*units, unit("backstop", 100, 50)], "loads": [load(mw)]}


def costs(day):
    """As cleared and as settled."""
    return [day.market_day.clearing.objective, day.cost]


@pytest.mark.parametrize("auction", [False, True])
def test_a_must_run_unit_runs_at_a_loss(clearing, auction):
    case = system([60, 30], unit("G", 80, 70, min_mw=20, must_run=True))
    (day,) = run(case, clearing="auction" if auction else clearing)
    near(actual(day, "G"), [20, 20])
    near(day.market_day.clearing.prices, [[50, 50]])
    near(costs(day), 40 * 70 + 50 * 50)


@pytest.mark.parametrize(("off_h", "start"), [(1, 100), (2, 300), (3, 300), (4, 700)])
def test_a_start_costs_more_after_more_time_off(clearing, off_h, start):
    cold = [{"off_h": 2, "cost": 300}, {"off_h": 4, "cost": 700}]
    facts = {"min_mw": 20, "start_cost": 100, "cold_starts": cold}
    within = system([50, *[0] * off_h, 50], unit("G", 80, 10, initial_mw=50, **facts))
    near(costs(run(within, clearing=clearing)[0]), 1000 + start)
    before = system([50], unit("G", 80, 10, initial_h=-off_h, **facts))
    near(costs(run(before, clearing=clearing)[0]), 500 + start)
    overnight = system([50, *[0] * off_h], unit("G", 80, 10, initial_mw=50, **facts))
    near(costs(run(overnight, 2, clearing=clearing)[1]), 500 + start)


def test_starts_and_stops_have_their_own_ramps(clearing):
    case = system([90, 90, 90, 0], unit("G", 100, 10, min_mw=20, start_ramp_mw=30, stop_ramp_mw=45))
    (day,) = run(case, clearing=clearing)
    near([scheduled(day, "G"), actual(day, "G")], [[30, 90, 45, 0]] * 2)
    near(costs(day), 165 * 10 + 105 * 50)


def test_a_unit_on_for_one_hour_keeps_the_lower_of_the_two(clearing):
    case = system([0, 90, 0], unit("G", 100, 10, min_mw=20, start_ramp_mw=45, stop_ramp_mw=30))
    near(actual(run(case, clearing=clearing)[0], "G"), [0, 30, 0])


def test_it_rises_and_falls_at_different_rates(clearing):
    ramps = {"ramp_mw_per_min": 0.5, "ramp_down_mw_per_min": 0.25, "initial_mw": 20}
    (day,) = run(system([90, 90, 90, 50], unit("G", 100, 10, **ramps)), clearing=clearing)
    near([scheduled(day, "G"), actual(day, "G")], [[50, 80, 65, 50]] * 2)
    # A MW more in the last hour lets G displace the backstop in the hour before.
    near(day.market_day.clearing.prices[0, 3], 10 - 40)


def test_real_time_does_not_stop_a_dear_unit_from_climbing_to_its_next_award(clearing):
    dear = unit("G", 100, 45, ramp_mw_per_min=0.5, initial_mw=30)
    case = {"generators": [dear, unit("cheap", 60, 5)], "loads": [{"name": "L", "mw": [70, 150]}]}
    (day,) = run(case, clearing=clearing)
    near([scheduled(day, "G"), actual(day, "G")], [[60, 90]] * 2)


def test_a_quadratic_cost_is_exact_at_the_edges_of_its_blocks(clearing):
    curve = {"max_mw": 100, "linear": 10, "quadratic": 0.1, "blocks": 4}
    case = system([60, 70], {"name": "G", "cost_curve": curve, "min_mw": 20, "no_load_cost": 7})
    (day,) = run(case, clearing=clearing)
    near(costs(day), 2 * (7 + 600 + 360) + 10 * 24)
    near(day.market_day.clearing.prices[0, 1], 10 + 0.2 * 70)


def test_available_capacity_limits_each_hour(clearing):
    case = system([90] * 4, unit("G", 100, 10, min_mw=20, available_mw=[100, 40, 10, 100]))
    (day,) = run(case, clearing=clearing)
    near(actual(day, "G"), [90, 40, 0, 90])
    near(costs(day), 220 * 10 + 140 * 50)


def test_an_outage_ends_an_up_time_carried_from_yesterday(clearing):
    case = system([50, 50], unit("G", 100, 10, min_mw=20, min_up_h=3, available_mw=[0, 100]))
    first, second = run(case, 2, clearing=clearing)
    near([actual(first, "G"), actual(second, "G")], [[0, 50], [0, 50]])


def test_renewables_have_a_floor_a_cost_and_no_wind_tariff(clearing):
    solar = {"name": "sun", "capacity_mw": 100, "forecast_mw": [0, 90]}
    hydro = {"name": "river", "capacity_mw": 40, "forecast_mw": 30, "min_mw": 10, "price": 5}
    case = system([60, 60]) | {"renewables": [solar, hydro]}
    (day,) = run(case, clearing=clearing, spillage_cost=99, wind_tariff=77)
    near([actual(day, "sun"), actual(day, "river")], [[0, 50], [30, 10]])
    near(detail(day, "sun", "spilled"), [0, 40])
    near(costs(day), 30 * 50 + 40 * 5)
    near(day.settlement.ledger.balances()["river"], 30 * 50 - 40 * 5)


def test_a_look_ahead_keeps_a_unit_on_for_tomorrow(clearing):
    """Staying on through the low hour loses 5 on each of 20 MWh, and saves a start of 1,000."""
    dear = unit("G", 100, 55, min_mw=20, start_cost=1000, initial_mw=50)
    case = system([150, 50], dear)
    near(sum(day.cost for day in run(case, 2, clearing=clearing)), 2 * 10250 + 1000)
    days = run(case, 2, clearing=clearing, look_ahead_h=1)
    near(sum(day.cost for day in days), 2 * 10350)
    assert days[0].market_day.clearing.prices.shape == (1, 2)
