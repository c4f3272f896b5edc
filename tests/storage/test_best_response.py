import json
from dataclasses import replace

import numpy as np
import pytest

from market.audit import Audit
from simulation import MarketModel
from tests.storage.markets import BEST, earnings, ladder, shifted_mw, two_curves, windy_market
from tests.systems.small import load, near, profit, run, scheduled, unit

PRICE_TAKERS_MW = 300


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_equal_stores_shift_their_cournot_share_of_what_price_takers_would(count):
    mw = shifted_mw(two_curves(count), 12, clearing="auction")
    near(mw, PRICE_TAKERS_MW * count / (count + 1), 6)


@pytest.mark.parametrize(
    "market", [{"clearing": "deterministic"}, {"clearing": "stochastic", "look_ahead_h": 2}]
)
def test_a_lone_store_shifts_half_under_the_other_clearing_models(market):
    case = two_curves(1) | {"generators": [ladder()]}
    near(shifted_mw(case, 5, **market), PRICE_TAKERS_MW / 2, 6)


def test_one_owner_of_two_stores_shifts_half_at_quarter_hours():
    mw = shifted_mw(two_curves(2, owner="firm"), 6, clearing="auction", period_minutes=15)
    near(mw, PRICE_TAKERS_MW / 2, 6)


def test_it_counts_what_it_does_to_the_price_of_its_owners_other_sales():
    """With 0 and then 200 MW of wind, the gain from shifting q is (60 - 0.2 q) q - 20 q."""
    case = two_curves(1, owner="firm") | {"loads": [load([200, 1000])]}
    farm = {"name": "W", "owner": "firm", "capacity_mw": 200, "forecast_mw": [0, 200]}
    case |= {"wind_farms": [farm], "agents": {"firm": {"storage": "best_response"}}}
    near(shifted_mw(case, 7, clearing="auction"), 100, 6)


def test_it_stops_short_of_the_step_at_which_the_price_would_collapse():
    store = {"name": "S", "power_mw": 80, "energy_mwh": 200, "charge_efficiency": 0.9}
    units = [unit("cheap", 100, 10), unit("dear", 100, 50)]
    case = {"generators": units, "loads": [load([50, 150])], "storage": [store]}
    near(profit(run(case, clearing="auction")[0], "S"), 0, 0.1)
    last = run(case | {"agents": {"S": BEST}}, 6, clearing="auction")[-1]
    assert profit(last, "S") == pytest.approx(45 * 50 - 50 * 10, rel=0.02)


def test_its_price_taking_form_levels_the_price():
    model = MarketModel(two_curves(1) | {"market": {"clearing": "auction"}})
    assert model.owners["S0"].take_prices() == []
    near(scheduled(list(model.results(3))[-1], "S0"), [-PRICE_TAKERS_MW, PRICE_TAKERS_MW], 5.01)


def test_a_small_store_earns_what_it_would_truthfully_and_a_large_one_more():
    for store_mw, least in ((1, 0.99), (200, 1.3)):
        case = windy_market(7, "auction", store_mw)
        assert earnings(case | {"agents": {"S": BEST}}, 12) > least * earnings(case, 12)


def test_at_replayed_prices_it_is_truthful():
    case = two_curves(1) | {"generators": []}
    last = run(case, 2, clearing="replay", prices=[20, 80])[-1]
    near(scheduled(last, "S0"), [-400, 400])


def test_a_resumed_run_goes_on_alike():
    case = windy_market(1, "auction", 200) | {"agents": {"S": BEST}}
    first, second = MarketModel(case), MarketModel(case)
    list(first.results(3))
    second.restore(json.loads(json.dumps(first.state())))
    first.step(), second.step()
    assert scheduled(first.result, "S").tolist() == scheduled(second.result, "S").tolist()


def test_an_impossible_premium_is_refused():
    (day,) = run(two_curves(1), clearing="auction")
    truth, zero = day.market_day.truths["S0"], np.zeros((1, 2))

    def fault(**changes):
        return next(truth.changed(**changes).faults(truth, day.market_day.rules))

    rising = np.array([[0.0, 0.0], [1.0, 1.0]])
    assert "must not fall" in fault(premium_mw=zero, premium_price=rising[::-1])
    assert "premium_mw must be a NumPy array" in fault(premium_price=rising)
    assert "between -400 and 400" in fault(premium_mw=zero + 500, premium_price=rising)
    assert "any price" in fault(premium_mw=zero, premium_price=rising, plan_mw=zero[0])


def test_the_audit_finds_a_schedule_that_ignores_the_premium():
    day = run(two_curves(1), 2, clearing="auction")[-1]
    offers = [
        offer.changed(premium_price=1.1 * offer.premium_price) if offer.name == "S0" else offer
        for offer in day.market_day.offers
    ]
    findings = Audit(day.market_day.network).check(
        replace(day.market_day, offers=offers), day.settlement
    )
    assert [(finding.check, finding.subject) for finding in findings] == [("support", "S0")]


def test_a_schedule_within_the_pricing_specks_of_a_step_passes_the_audit():
    model = MarketModel(windy_market(14, "deterministic", 200) | {"agents": {"S": BEST}})
    assert [finding for day in model.results(5) for finding in day.findings] == []
