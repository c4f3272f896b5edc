"""Units in an auction: their starts, their minimum output, and output that must run."""

from itertools import product

import numpy as np
import pytest

from market.offers import UnitState
from market.offers.unit.self_schedule import best_profit, best_profits_unramped
from market.offers.unit.table import UnitTable
from simulation import MarketModel, load_case, simulate
from tests.audit.planting import Planted, load, unit
from tests.market import days
from tests.market.days import OFF, mw
from tests.runs import markets

GAS = {"min_mw": 20, "start_cost": 300, "stop_cost": 40, "no_load_cost": 10, "state": OFF}


def coal_and_gas(demand, happened=None, rules=None, **gas):
    """Coal has 100 MW at 20, and gas 60 MW at 50."""
    nothing = [0] * len(demand)
    units = [days.unit("coal", 100, 20, nothing), days.unit("gas", 60, 50, nothing, **GAS | gas)]
    return days.auction([*units, days.load("town", demand)], happened, **rules or {})


def test_a_unit_pays_for_the_starts_that_the_auction_gives_it():
    day = coal_and_gas([90, 130, 90, 140])
    assert day.actual("gas", "on") == [0, 1, 0, 1]
    assert day.account("gas") == {"energy": 3500, "fuel": -3500, "no_load": -20, "start_stop": -640}
    assert day.market_day.clearing.notes == ()


def test_an_award_below_the_minimum_stands_and_is_told():
    day = coal_and_gas([105])
    assert day.actual("gas") == [5]
    assert "less than its minimum output" in day.market_day.clearing.notes[0]


def test_an_idle_unit_asks_for_its_start_in_real_time_and_loses_nothing_by_it():
    """A start and a stop cost 340, an hour on 10, and its third period leads into an award."""
    day = coal_and_gas([100, 100, 100, 100, 130], {"town": [110, 110, 100, 110, 130]})
    assert day.actual("gas", "on") == [1, 1, 0, 1, 1]
    assert day.prices() == [65.833, 60.167, 20, 60.167, 50]
    day = coal_and_gas([100], {"town": [110]})
    assert sum(day.account("gas").values()) == 0


def test_a_cheap_minimum_keeps_a_unit_on_through_a_trough():
    day = coal_and_gas([130, 90, 130], min_price=mw(50, -5, 50))
    assert day.actual("gas") == [30, 20, 30]
    assert day.actual("coal") == [100, 70, 100]


def test_a_sliver_of_capacity_cannot_keep_a_unit_on():
    truth = days.unit("gas", 60, 50, [0] * 3, capacity_mw=mw(60, 60, 5), **GAS)[0]
    offer, note = truth.changed(available_mw=mw(20, 0.01, 5)).for_auction()[0].admitted()
    assert offer.available_mw.tolist() == [20, 0, 5]
    assert "counts as none" in note


def test_a_must_run_unit_may_have_had_other_blocks_yesterday():
    state = UnitState(1, 9, 20, won_prices=(40, 45, 50))
    day = coal_and_gas([90], rules={"pricing": "pay_as_bid"}, must_run=True, state=state)
    assert day.account("gas")["energy"] == 20 * 40


def test_a_dear_minimum_lifts_the_rest():
    day = coal_and_gas([105, 150], min_price=mw(65, 65))
    assert day.market_day.clearing.prices.tolist() == [[65, 65]]


def test_an_offer_is_compared_with_its_truth_block_by_block():
    truth = days.unit("gas", 60, 50, [0], **GAS)[0]
    (block,) = truth.changed(min_price=mw(30)).priced_supply(truth.for_auction()[0], mw(0))
    assert [part.ravel().tolist() for part in block] == [[20, 40], [30, 50], [50, 50]]


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("costs", [{}, {"start_cost": 300}])
def test_tomorrows_offer_says_how_long_a_unit_has_run(minutes, costs):
    case = {
        "name": "states",
        "market": {"clearing": "auction", "period_minutes": minutes},
        "generators": [unit("coal", 100, 20), unit("gas", 60, 50, **costs), unit("oil", 9, 99)],
        "loads": [load("town", [90] * 18 + [165] + [130] * 5)],
    }
    model = MarketModel(load_case(case))
    model.step()
    assert model.result.findings == []
    truths = model.forecast().truths
    states = [(truths[name].state.on, truths[name].state.hours) for name in ("coal", "gas", "oil")]
    assert states == [(1, 24), (1, 6), (0, 5)]


def test_must_run_output_takes_the_price_and_is_not_made_whole():
    day = coal_and_gas([90, 90, 130], rules={"pricing": "pay_as_bid"}, must_run_mw=mw(25, 0, 25))
    assert day.actual("gas") == [25, 0, 30]
    assert day.account("gas")["energy"] == 25 * 20 + 30 * 50
    assert "make_whole" not in day.account("gas")


def with_must_run(case, must_run_mw):
    model = MarketModel(load_case(case))
    publish = model.world.publish

    def published(*today):
        found = publish(*today)
        for name, truth in found.truths.items():
            if truth.kind == "unit":
                found.truths[name] = truth.changed(must_run_mw=must_run_mw(truth))
        return found

    model.world.publish = published
    return model


@pytest.mark.parametrize("clearing", ["deterministic", "stochastic"])
def test_a_commitment_ramps_up_in_time_for_must_run_output(clearing):
    """Gas starts at 20 MW and gains 15 an hour, so it cannot give 60 in hour 1."""
    gas = unit("gas", 60, 50, min_mw=20, ramp_mw_per_min=0.25)
    case = {
        "name": "heat",
        "market": {"clearing": clearing, "gap": 0},
        "generators": [unit("coal", 100, 20), gas],
        "loads": [load("town", [90] * 6)],
    }
    model = with_must_run(case, lambda u: mw(0, 60, 0, 0, 45, 0) if u.name == "gas" else None)
    model.step()
    assert model.result.findings == []
    ran_mw = model.result.market_day.operation.deliveries["gas"].mw
    assert ran_mw == pytest.approx([20, 35, 20, 30, 45, 30])
    assert any("must-run output was lowered" in note for note in model.result.notes)


@pytest.mark.parametrize("design", markets.DESIGNS)
@pytest.mark.parametrize(("seed", "weather"), [(5, "storm"), (6, "congestion")])
def test_must_run_output_passes_the_audit_in_drawn_markets(design, seed, weather):
    rng = np.random.default_rng(seed)
    model = with_must_run(
        markets.market(seed, weather, design),
        lambda unit: unit.max_mw * rng.choice([0, 0, 0.2, 0.7], unit.axis.periods),
    )
    assert [result.findings for result in model.results(2)] == [[], []]


def test_the_audit_finds_a_start_that_was_hidden_or_a_cheap_unit_left_off():
    case = {
        "name": "hidden",
        "generators": [unit("coal", 100, 20), unit("gas", 60, 50, start_cost=300)],
        "loads": [load("town", [130, 90, 130])],
    }
    day = Planted(case, 60, clearing="auction")
    assert day.copy().output("clearing", 1, gas={"on": 1}).is_caught("limit", "gas", "no output")
    assert day.price("clearing", 1, 70).is_caught("support", "gas", "selling more")


@pytest.mark.parametrize("seed", range(8))
def test_a_units_best_day_is_that_of_trying_every_commitment(seed):
    rng = np.random.default_rng(seed)
    prices, state = rng.uniform(0, 90, 6), UnitState(seed % 2, 1, 0)
    facts = GAS | {"cold_starts": ((2, 700),), "state": state}
    offer = days.unit("gas", 60, 50, [0] * 6, **facts)[0]
    earned = np.where(prices > 50, 60, 20) * (prices - 50) - 10
    plans = np.array(list(product((0.0, 1.0), repeat=6)))
    best = max(earned @ on - offer.switching_cost(on) for on in plans)
    table = UnitTable([offer.for_auction()[0]], 6)
    assert best_profits_unramped(table, prices[None]) == pytest.approx([best])
    assert best_profit(offer, prices) == pytest.approx(best)


@pytest.mark.parametrize("minutes", [60, 15])
def test_generation_and_emissions_are_summed_by_technology(minutes):
    coal = {"technology": "coal", "co2_t_per_mwh": 0.9}
    case = {
        "name": "mix",
        "days": 2,
        "market": {"clearing": "auction", "period_minutes": minutes},
        "generators": [
            unit("old", 50, 20, **coal),
            unit("new", 50, 10, **coal),
            unit("gas", 60, 50),
        ],
        "renewables": [{"name": "sun", "capacity_mw": 30, "forecast_mw": [30, 0]}],
        "loads": [load("town", [90, 130])],
    }
    summary = simulate(case).summary()
    assert summary["generation_mwh"] == {"coal": 320, "renewable": 60, "thermal": 60}
    assert summary["co2_t"] == pytest.approx(0.9 * 320)
