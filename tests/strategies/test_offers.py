"""What each strategy offers, against cases worked by hand."""

import numpy as np
import pytest

from simulation import InputError, RunError, load_case
from tests.strategies.games import uniform_wind
from tests.strategies.markets import days_of, market, mixed, profit, unit


def last_day(case, days=1):
    result = list(days_of(case, days))[-1]
    return result, {offer.name: offer for offer in result.market_day.offers}


def firm_offers(choice, costs=(10, 30, 30), **rules):
    units = [
        unit(f"G{n}", 100, cost, owner="firm", reserve_price={"up": 2 * n})
        for n, cost in enumerate(costs)
    ]
    case = market([*units, unit("rival", 100, 90)], {"mw": [50]}, {"firm": choice}, rules)
    offers = last_day(case)[1]
    return [offers[f"G{n}"] for n in range(len(costs))]


@pytest.mark.parametrize(
    ("levers", "prices"),
    [
        ({}, [-9, 0, 33]),
        ({"adder": 5}, [-5, 5, 35]),
        ({"markup": 0.5, "adder": 1}, [-4, 1, 46]),
        ({"markup": 100}, [100, 0, 100]),
        ({"adder": -5000}, [-1000] * 3),
    ],
)
def test_markups_on_negative_zero_and_positive_costs(levers, prices):
    offers = firm_offers({"strategy": "markup", **levers}, (-10, 0, 30), price_cap=100)
    assert [offer.block_price.item() for offer in offers] == pytest.approx(prices)


@pytest.mark.parametrize(
    ("share", "left_mw"), [(None, [100, 85, 85]), (0.8, [60, 0, 0]), (1, [0, 0, 0])]
)
def test_a_firm_withholds_its_dearest_blocks(share, left_mw):
    offers = firm_offers({"strategy": "withholding", "withholding": share})
    assert [offer.available_mw.item() for offer in offers] == pytest.approx(left_mw)


def test_reserve_is_marked_up_and_withheld():
    levers = {"reserve_markup": 0.5, "reserve_adder": 1, "reserve_withholding": 0.3}
    offers = firm_offers({"strategy": "markup", **levers}, clearing="deterministic")
    prices = [[price.item() for price in offer.reserve_price.values()] for offer in offers]
    assert prices == [[1], [4], []]


def test_a_firm_that_alone_holds_reserve_learns_to_ask_most_for_it():
    units = [unit("G", 100, 10, reserve_price={"up": 1})]
    agents = {"G": {"strategy": "bandit", "reserve_adder": [0, 5, 10]}}
    case = market(units, {"mw": [50]}, agents, {"clearing": "deterministic", "reserve": {"mw": 20}})
    assert last_day(case, 12)[0].learning["G"]["best_reserve_adder"] == 10


def test_cvar_runs_from_the_best_quantile_to_a_safer_offer():
    def offer_mw(beta):
        case = uniform_wind({"strategy": "cvar", "beta": beta, "alpha": 0.99}, 0.4, 1.18)
        case["wind_farms"][0]["scenarios_mw"] = [[mw] * 4 for mw in range(5, 100, 10)]
        return last_day(case)[1]["farm"].quantity_mw

    assert offer_mw(0) == pytest.approx([75] * 4)  # the 0.6 / 0.78 quantile
    assert offer_mw(1) == pytest.approx([5] * 4)  # the worst day is the calmest


@pytest.mark.parametrize("clearing", ["auction", "deterministic", "stochastic"])
def test_an_offered_quantity_is_the_position_unless_the_system_cannot_take_it(clearing):
    farm = {"name": "farm", "bus": "A", "capacity_mw": 90, "scenarios_mw": [[20, 90], [60, 70]]}
    agents, rules = {"farm": {"strategy": "forecast"}}, {"clearing": clearing}
    units = [unit("G", 200, 30, reserve_price={"up": 1, "down": 1})]
    case = market(units, {"mw": [100, 50]}, agents, rules, wind_farms=[farm])
    assert last_day(case)[0].market_day.clearing.awards["farm"].mw == pytest.approx([40, 50])


def mill_plan(choice, days=1):
    case = mixed({"mill": choice}, hours=6) | {"wind_farms": []}
    case["loads"][0]["mw"] = [250, 250, 150, 50, 50, 150]
    result, offers = last_day(case, days)
    return offers["mill"].plan.tolist()[0], profit(result, "mill")


def test_fixed_plans():
    assert mill_plan({"strategy": "fixed"}) == ([1, 1, 0, 0, 0, 0], -600)
    assert mill_plan({"strategy": "fixed", "start_h": 2})[0] == [0, 0, 1, 1, 0, 0]
    assert mill_plan({"strategy": "fixed", "start_h": 5})[0] == [0, 0, 0, 0, 1, 1]
    plan = [0, 1, 1, 0, 0, 0]
    assert mill_plan({"strategy": "fixed", "plan": {"melt": plan}})[0] == plan


@pytest.mark.parametrize(
    ("plan", "told"),
    [({"molt": [1] * 6}, "plan.molt.*melt"), ({}, "plan.melt"), ({"melt": [1] * 6}, "impossible")],
)
def test_a_plan_that_does_not_fit_is_named(plan, told):
    with pytest.raises(RunError, match=f"day 0: agent mill: {told}"):
        mill_plan({"strategy": "fixed", "plan": plan})


def test_a_self_scheduled_plant_moves_to_the_hours_that_were_cheap():
    assert mill_plan({"strategy": "self_scheduled"}, 2) == ([0, 0, 0, 1, 1, 0], -100)


def test_a_flexible_plant_learns_the_highest_reserve_price_that_is_still_bought():
    """Moving its 10 MW takes four reserve awards, and saves the rival's two at 20 each."""
    melt = {"name": "melt", "block_mw": 10, "blocks": 1, "max_per_hour": 1, "max_h": 1}
    wind = [[20, 10], [10, 20]]
    case = market(
        [unit("G", 200, 30, reserve_price={"up": 20, "down": 20})],
        {"mw": [100, 100]},
        {"mill": {"strategy": "flexible", "adder": [0, 4, 50]}},
        {"clearing": "stochastic", "spillage_cost": 100},
        wind_farms=[{"name": "farm", "bus": "A", "capacity_mw": 20, "scenarios_mw": wind}],
        industries=[{"name": "mill", "bus": "A", "groups": [[melt]], "reserve_price": 1}],
    )
    assert last_day(case, 15)[0].learning["mill"]["process_best_adder"] == 4


def portfolio(choice):
    case = mixed({"firm": choice}, hours=6)
    case["wind_farms"][0]["owner"] = case["industries"][0]["owner"] = "firm"
    return case


def test_an_owner_chooses_a_strategy_for_each_role():
    choice = {"wind": "forecast", "thermal": {"strategy": "markup", "adder": 3}}
    offers = last_day(portfolio(choice))[1]
    assert np.allclose(offers["farm"].quantity_mw, 25) and np.all(offers["base"].block_price == 13)


@pytest.mark.parametrize(
    ("choice", "told"),
    [
        ({"strategy": "markdown"}, "strategy: unknown strategy.*markup"),
        ({"strategy": "markup", "markpu": 1}, "markpu: unknown key.*markup"),
        ({"markup": 1}, "markup: unknown key, as `truthful` has no parameters"),
        ({"wind": "markup"}, "wind.strategy: unknown strategy.*quantile"),
        ({"wind": 3}, "wind: must be a strategy's name"),
        ({"wind": {"strategy": "cvar", "beta": 2}}, "wind.beta"),
        ({"wind": {"strategy": "cvar", "alpha": 1}}, "wind.alpha"),
        ({"strategy": "markup", "wind": "forecast"}, "wind: give either"),
        ({"strategy": "bandit", "withholding": [0, 1.5]}, r"withholding\[1\]"),
        ({"strategy": "bandit", "markup": []}, "markup"),
        ({"strategy": "bandit", "markup": list(range(1001))}, "markup.*1001 actions"),
        ({"strategy": "quantile", "forecast": {"method": "x"}}, "forecast.method.*arima"),
        ({"strategy": "flexible", "learner": "x"}, "learner: unknown learner.*bandit"),
        ({"strategy": "flexible", "learner_settings": {"x": 1}}, "learner_settings.x"),
    ],
)
def test_a_bad_choice_is_refused_before_the_run(choice, told):
    with pytest.raises(InputError, match=f"agents.firm.{told}"):
        load_case(portfolio(choice))
