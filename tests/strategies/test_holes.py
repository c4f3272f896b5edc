"""Attempts to earn money from the rules rather than from the market."""

import numpy as np
import pytest

from simulation import MarketModel, Parameters, Strategy, load_case, simulate
from tests.strategies.markets import market, profit, unit

HOURS, CAP = 6, 1000.0
RIVAL = unit("rival", 300, 30, initial_mw=100)
LOAD = {"mw": [100] * HOURS}


class Scheme(Strategy):
    def __init__(self, change):
        super().__init__(Parameters())
        self.change = change

    def offer(self, observation):
        return [self.change(offer, observation.day) for offer in observation.truthful]


def play(case, days=1, **schemes):
    """The firm's profit over the days, with a scheme for each role named."""
    model = MarketModel(load_case(case, {"days": days}), effort="exact")
    for role, change in schemes.items():
        model.owners["firm"].divisions[role].strategy = Scheme(change)
    total = 0.0
    for _ in range(days):
        model.step()
        assert not model.result.findings
        total += profit(model.result, "firm")
    return total


def priced(offer, price, **more):
    return offer.changed(block_price=np.zeros_like(offer.block_price) + price, **more)


def at_cap(offer, day):
    return priced(offer, CAP, no_load_cost=CAP * offer.max_mw, start_cost=CAP * offer.max_mw)


def beside_rival(rules, **facts):
    """The rival can serve all load at 30, which is the firm's cost too: it should earn nothing."""
    own = unit("own", 50, 30, owner="firm", min_mw=20, **facts)
    return market([RIVAL, own], LOAD, rules={"clearing": "deterministic", **rules})


def farm(*levels_mw):
    paths = [[mw] * HOURS for mw in levels_mw]
    return [{"name": "farm", "owner": "firm", "bus": "A", "capacity_mw": 80, "scenarios_mw": paths}]


def selling(mw):
    return lambda offer, day: offer.changed(quantity_mw=np.full(HOURS, float(mw)))


@pytest.mark.parametrize("clearing", ["auction", "deterministic", "stochastic"])
def test_a_must_run_unit_cannot_name_its_compensation(clearing):
    assert play(beside_rival({"clearing": clearing}, must_run=True), 2, thermal=at_cap) < 0.01


def test_a_must_run_unit_cannot_name_its_price_under_pay_as_bid():
    case = beside_rival({"clearing": "auction", "pricing": "pay_as_bid"}, must_run=True)
    assert play(case, thermal=at_cap) < 0.01


def test_a_must_run_unit_cannot_name_the_cost_of_its_first_start():
    assert play(beside_rival({}, must_run=True, initial_h=-5), thermal=at_cap) < 0.01


def test_a_unit_held_on_from_yesterday_gets_only_the_offer_that_won_its_start():
    def bait(offer, day):
        return at_cap(offer, day) if day else priced(offer, 29)

    assert play(beside_rival({}, min_up_h=12), 2, thermal=bait) < 0.01


def test_a_dear_first_hour_offset_by_a_cheap_one_does_not_set_tomorrows_guarantee():
    """The operator starts it an hour early, at the cap, to have all of it at minus the cap."""

    def bait(offer, day):
        return priced(offer, CAP if day else np.array([CAP] * (HOURS - 1) + [-CAP]))

    assert play(beside_rival({}, min_up_h=8, start_ramp_mw=20), 2, thermal=bait) < 0.01


@pytest.mark.parametrize("commitment", ["integer", "relaxed"])
def test_a_unit_that_is_ramping_down_cannot_name_its_compensation(commitment):
    case = beside_rival({"commitment": commitment}, initial_mw=50, ramp_mw_per_min=0.1)
    assert play(case, thermal=at_cap) < 0.01


def test_high_start_and_no_load_costs_lose_to_a_rival():
    def padded(offer, day):
        return priced(offer, -100, no_load_cost=7000.0, start_cost=5000.0)

    assert play(beside_rival({}), thermal=padded) < 0.01


def test_a_real_time_start_is_not_paid_more_than_the_load_that_it_saves():
    load = LOAD | {"actual_mw": [100, 100, 301, 100, 100, 100]}
    case = beside_rival({}) | {"loads": [{"name": "town", "bus": "A", **load}]}
    # One megawatt is missing for one hour, and the unit cannot run below 20 MW.
    for price in (CAP, 500, 100, 75, 70):
        assert play(case, thermal=lambda offer, _, price=price: priced(offer, price)) <= CAP
    assert play(case, thermal=lambda offer, _: priced(offer, 60)) > 0


def test_a_ramp_does_not_leave_a_unit_paid_at_the_cap():
    """Real time would take all of it at the floor, and then be unable to bring it down."""
    load = LOAD | {"actual_mw": [100, 100, 250, 100, 100, 100]}
    own = unit("own", 200, 30, owner="firm", ramp_mw_per_min=2, ramp_down_mw_per_min=0.1)
    case = market([RIVAL, own], load, rules={"clearing": "deterministic"})

    def bait(offer, day):
        return priced(offer, np.array([CAP, CAP, -100, CAP, CAP, CAP]))

    assert play(case, thermal=bait) < 0.01


@pytest.mark.parametrize("clearing", ["deterministic", "stochastic"])
@pytest.mark.parametrize("sold_mw", [40, 80])
def test_an_offer_below_cost_gets_no_more_opportunity_payment(clearing, sold_mw):
    """The firm may also oversell its wind, to have its unit held back for the difference."""
    own = unit("own", 50, 20, owner="firm", reserve_price={"up": 0, "down": 0})
    rules = {"clearing": clearing, "reserve": {"mw": 10}, "reserve_pricing": "pay_as_offered"}
    case = market([RIVAL, own], {"mw": [200] * HOURS}, rules=rules, wind_farms=farm(40))
    honest = play(case, wind=selling(40))
    assert (
        play(case, wind=selling(sold_mw), thermal=lambda offer, _: priced(offer, -900))
        <= honest + 0.01
    )


@pytest.mark.parametrize("pricing", ["pay_as_offered", "uniform"])
def test_a_sliver_of_reserve_does_not_set_the_price_of_all_of_it(pricing):
    reserve = {"owner": "firm", "reserve_price": {"up": 1}, "initial_mw": 0, "initial_h": 5}
    units = [
        RIVAL,
        unit("large", 50, 40, **reserve),
        unit("small", 5, 40, **reserve),
        unit("standby", 100, 40, no_load_cost=100, reserve_price={"up": 1}),
    ]
    rules = {"clearing": "deterministic", "reserve": {"mw": 50}, "reserve_pricing": pricing}
    case = market(units, LOAD, rules=rules)

    def sliver(offer, day):
        if offer.name == "large":
            return offer.changed(available_mw=np.full(HOURS, 49.95))
        return offer.changed(reserve_price={"up": np.full(HOURS, CAP)})

    # The standby unit would hold it all for 150 an hour.
    assert play(case, thermal=sliver) <= 150 * HOURS


@pytest.mark.parametrize("rule", ["single", "dual", "factor", "worst"])
@pytest.mark.parametrize("clearing", ["auction", "stochastic"])
@pytest.mark.parametrize("cost", [30, -30])
def test_a_farm_gains_nothing_by_a_deliberate_imbalance(rule, clearing, cost):
    rules = {"clearing": clearing, "imbalance": rule, "spillage_cost": 100}
    case = market([unit("rival", 300, cost, initial_mw=60)], LOAD, rules=rules, wind_farms=farm(40))
    honest = play(case, wind=selling(40))
    assert max(play(case, wind=selling(mw)) for mw in (0, 80)) <= honest + 0.01


@pytest.mark.parametrize("rule", ["single", "dual", "worst"])
def test_a_firm_gains_nothing_by_covering_its_own_farms_imbalance(rule):
    units = [unit("own", 300, 30, owner="firm")]
    case = market(units, LOAD, rules={"imbalance": rule}, wind_farms=farm(40))
    honest = play(case, wind=selling(40))
    assert max(play(case, wind=selling(mw)) for mw in (0, 80)) <= honest + 0.01


def test_the_factor_rule_can_be_farmed_and_says_so():
    case = market(
        [unit("own", 300, 30, owner="firm")],
        LOAD,
        rules={"imbalance": "factor"},
        wind_farms=farm(40, 80),
        scenario_probabilities=[0.999, 0.001],
    )
    # A deficit of 40 MW costs 33 for each, and its own unit is paid 40 to cover it.
    gain = play(case, wind=selling(80)) - play(case, wind=selling(40))
    assert gain == pytest.approx(40 * (40 - 33) * HOURS)
    assert any("can be farmed" in note for note in simulate(case).all_notes())
    certain = case | {"wind_farms": farm(40, 40)}
    assert play(certain, wind=selling(80)) == pytest.approx(play(certain, wind=selling(40)))
