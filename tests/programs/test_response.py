import numpy as np
import pytest
import yaml
from pydantic import ValidationError

from market.core.errors import InputError
from market.core.time_axis import TimeAxis
from scenarios.demand_response.programs import Program
from scenarios.demand_response.response import respond
from tests.shared import CASES, ROOT


def read(path):
    return yaml.safe_load(path.read_text(encoding="utf-8"))


THESIS = {
    fields["name"]: Program(**fields)
    for fields in read(ROOT / "scenarios" / "builtin" / "rts24-programs.yaml")["programs"]
}
DEMAND = np.sum([load["mw"] for load in read(CASES / "rts24.yaml")["loads"]], axis=0)
FLAT = np.full(24, 100.0)


def test_the_portfolio():
    assert list(THESIS) == [f"C{number}" for number in range(1, 21)]
    assert (respond(THESIS["C1"], DEMAND).load_mw == DEMAND).all()
    assert respond(THESIS["C7"], DEMAND).tariff[:2].tolist() == [24, 21.4]
    assert all(Program(**program.model_dump()) == program for program in THESIS.values())


@pytest.mark.parametrize(
    ("name", "cost"), [("C11", 704), ("C12", 2816), ("C13", 11_264), ("C17", 2816), ("C18", 2816)]
)
def test_incentive_costs_of_table_5_5(name, cost):
    assert respond(THESIS[name], DEMAND).incentive_cost == pytest.approx(cost, abs=1)


def test_energy_saved_follows_the_costs_of_table_5_4():
    costs = np.loadtxt(CASES / "program-criteria.csv", delimiter=",", skiprows=1, usecols=1)
    energy = [respond(program, DEMAND).load_mw.sum() for program in THESIS.values()]
    assert np.corrcoef(energy, costs)[0, 1] > 0.9


def test_a_steep_tariff_stops_at_the_responsive_share_and_says_so():
    # Peak: 0.1 * 8 * -0.1 * 2. Off-peak: 0.1 * 8 * 0.016 * 2. Low: 0.1 * 8 * 0.012 * 2.
    free = respond(THESIS["C10"], FLAT)
    assert free.load_mw[::8] == pytest.approx([101.92, 102.56, 84])
    assert "more than the responsive share of 10 % in 8" in free.notes[0]
    stopped = respond(Program(tariff={"peak": 45}), FLAT)
    assert stopped.load_mw[::8] == pytest.approx([101.92, 102.56, 90])
    assert "stops at the responsive share of 10 % in 8" in stopped.notes[0]
    assert stopped.bills == pytest.approx(15 * stopped.load_mw.sum())


def test_load_never_goes_below_zero():
    response = respond(Program(tariff={"peak": 3000}, stop_at_share=False), FLAT)
    assert response.load_mw.min() == 0
    assert "stops at zero load" in response.notes[0]


def test_a_penalty_is_paid_on_the_cut_not_delivered():
    fields = {"incentive": {"peak": 5}, "penalty": {"peak": 2.5}}
    response = respond(Program(contracted_cut=0.1, **fields), FLAT)
    assert response.load_mw[-1] == pytest.approx(96)
    assert (response.incentive_cost, response.penalty_income) == pytest.approx((160, 120))
    unstated = respond(Program(**fields), FLAT)
    assert unstated.penalty_income == 0
    assert "contracted_cut" in unstated.notes[0]


def test_four_periods_with_their_own_elasticities():
    program = Program(
        base_price=60,
        participation=0.2,
        periods={"valley": "0-7", "off": "8-10, 21-23", "peak": ["11-13", "18-20"], "top": "14-17"},
        tariff={"top": 90},
        elasticity={"top": {"top": -0.1}, "valley": {"top": 0.01}},
    )
    response = respond(program, FLAT)
    assert response.load_mw[[0, 8, 11, 14]] == pytest.approx([100.4, 100, 100, 96])
    assert response.bills - response.flat_bills == pytest.approx(
        8 * 0.4 * 60 + 4 * (16 * 90 - 1200)
    )
    assert response.notes == ()


def test_a_tariff_can_follow_the_market():
    program, prices = Program(tariff="market", tariff_scale=2), np.linspace(-5, 20, 24)
    expected = respond(Program(tariff=(2 * prices).tolist()), DEMAND).load_mw
    assert respond(program, DEMAND, prices).load_mw == pytest.approx(expected)
    with pytest.raises(InputError, match="no prices"):
        respond(program, DEMAND)


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"periods": {"a": "0-12", "b": "12-23"}}, "a and b overlap in hour 12"),
        ({"periods": {"a": "0-10", "b": "13-23"}}, "no period holds hours 11, 12"),
        ({"periods": {"a": "1-24"}}, "numbered 0 to 23"),
        ({"periods": {"a": "all day"}}, "is not an hour"),
        ({"base_price": 0}, "base_price"),
        ({"tariff": {"peek": 30}}, "tariff.peek: no such period; did you mean 'peak'"),
        ({"tariff": [15] * 23}, "tariff: has 23 hours"),
        ({"tariff": {"peak": "high"}}, "'high' at peak is not a finite number"),
        ({"tariff": "markets"}, "may also be 'market'"),
        ({"incentive": float("nan")}, "is not a number"),
        ({"incentive": {"peak": -1}}, "incentive: is negative in hour 16"),
        ({"elasticity": {"peak": {"night": 0.1}}}, "elasticity.peak.night: no such period"),
        ({"elasticity": {"peak": {"peak": 0.1}}}, "cannot be positive"),
    ],
)
def test_faults_name_their_place(fields, fault):
    with pytest.raises(ValidationError, match=fault) as caught:
        Program(**fields)
    assert caught.value.error_count() == 1


@pytest.mark.parametrize("name", THESIS)
def test_held_input_gets_the_hourly_answer(name):
    axis, hourly = TimeAxis(15), respond(THESIS[name], DEMAND)
    found = respond(THESIS[name], axis.held(DEMAND), None, axis)
    assert found.load_mw == pytest.approx(axis.held(hourly.load_mw))
    assert found.paid_by_period == pytest.approx(axis.held(hourly.paid_by_period) / 4)
    for money in ("incentive_cost", "penalty_income", "bills", "flat_bills", "utility_forgone"):
        assert getattr(found, money) == pytest.approx(getattr(hourly, money))
    assert found.notes == hourly.notes


def test_a_price_in_one_quarter_hour_weighs_a_quarter():
    prices = np.where(np.arange(96) == 0, 30.0, 15.0)
    found = respond(Program(tariff="market"), np.full(96, 100.0), prices, TimeAxis(15))
    # A tenth of the load responds, with an elasticity of -0.1, to a price that doubles.
    assert found.load_mw[0] == pytest.approx(100 * (1 - 0.1 * 0.1 / 4))
    assert found.bills == pytest.approx((15 * found.load_mw.sum() + 15 * 9.75) / 4)
