"""Support for renewables, against days worked by hand."""

import json

import numpy as np
import pytest

from market.core.errors import InputError
from simulation import MarketModel, load_case
from tests.audit.planting import Planted, load, unit
from tests.runs import markets


def replayed(support, prices, days, farm_mw=10, **more):
    """A farm that cannot be spilled, at given prices."""
    farm = {"name": "farm", "capacity_mw": 50, "forecast_mw": farm_mw, "min_mw": farm_mw}
    return {
        "name": "support",
        "days": days,
        "market": {"clearing": "replay", "prices": prices},
        "renewables": [farm | {"support": support}],
        "loads": [load("town", 20)],
        **more,
    }


def paid(result, item="support", party="farm"):
    lines = [entry for entry in result.settlement.ledger.entries if entry.item == item]
    return sum(e.amount * ((e.payee == party) - (e.payer == party)) for e in lines)


def daily_support(case):
    """Each day starts a new model from the stored state, as a resumed run does."""
    found, state = [], None
    for _ in range(case["days"]):
        model = MarketModel(load_case(case))
        if state:
            model.restore(json.loads(state))
        model.step()
        assert model.result.findings == []
        found.append(paid(model.result))
        state = json.dumps(model.state())
    return found


def hours(*days):
    return [price for day in days for price in day]


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(
    ("support", "due"),
    [
        ({"scheme": "premium", "price": 5}, 5 * 360),
        ({"scheme": "tariff", "price": 50}, 120 * 30 - 240 * 30),
        ({"scheme": "cfd", "price": 50}, 120 * 30 - 240 * 30),
        ({"scheme": "premium", "price": 50, "market_value": "period"}, 120 * 30),
        ({"scheme": "premium", "price": 70, "market_value": "month"}, 360 * (70 - 60)),
        ({"scheme": "premium", "price": 50, "market_value": "month"}, 0),
        ({"scheme": "cfd", "price": 50, "market_value": "term"}, 360 * (50 - 60)),
    ],
)
def test_each_scheme_pays_its_formula(support, due, minutes):
    """120 MWh at 20 and 240 MWh at 80 have a market value of 60."""
    case = replayed(support, [20] * 12 + [80] * 12, 1, farm_mw=[10] * 12 + [20] * 12)
    case["market"]["period_minutes"] = minutes
    assert daily_support(case) == pytest.approx([due])


def from_file(tmp_path, support, prices):
    """The run starts on 30 January, so its third day is in a new month."""
    times = np.datetime64("2019-01-30T00:00") + np.arange(len(prices)) * np.timedelta64(1, "h")
    rows = [f"{time},{price}" for time, price in zip(times, prices, strict=True)]
    (tmp_path / "prices.csv").write_text("\n".join(["time,price", *rows]))
    series = {"file": str(tmp_path / "prices.csv"), "column": "price"}
    return replayed(support, series, len(prices) // 24, start="2019-01-30")


@pytest.mark.parametrize(
    ("market_value", "due"), [("month", [30, -10, 20, -20]), ("term", [30, -10, 20, -40])]
)
def test_the_days_of_a_term_sum_to_its_premium(market_value, due, tmp_path):
    """January's value is 40, February's 65, and that of all four days 52.5."""
    support = {"scheme": "premium", "price": 50, "market_value": market_value}
    case = from_file(tmp_path, support, np.repeat([20, 60, 30, 100], 24))
    assert daily_support(case) == pytest.approx(240 * np.array(due))


def test_a_long_run_of_negative_prices_loses_its_support_across_midnight(tmp_path):
    """Five hours in the first morning keep it. Four at night and two after midnight do not."""
    prices = hours([-1] * 5 + [9] * 15 + [-1] * 4, [-1] * 2 + [9] * 22)
    case = from_file(tmp_path, {"scheme": "premium", "price": 7, "negative_h": 6}, prices)
    assert daily_support(case) == pytest.approx([70 * 24, 70 * (22 - 4)])


def test_hours_that_are_taken_back_leave_their_own_month(tmp_path):
    prices = hours([30] * 24, [30] * 20 + [-6] * 4, [-3] * 2 + [21] * 22)
    support = {"scheme": "premium", "price": 50, "market_value": "month", "negative_h": 6}
    january, february = 10 * 44 * (50 - 27), 10 * 22 * (50 - 19)
    assert sum(daily_support(from_file(tmp_path, support, prices))) == pytest.approx(
        january + february
    )


def glut(support, clearing="auction"):
    """In the second hour the wind alone could serve the load."""
    farm = {"name": "farm", "capacity_mw": 99, "forecast_mw": [40, 90], "price": 2}
    return {
        "name": "glut",
        "days": 2,
        "market": {"clearing": clearing, "price_floor": -500},
        "generators": [unit("coal", 100, 30)],
        "wind_farms": [farm | {"support": support}],
        "loads": [load("town", [45, 45]), load("works", [15, 15])],
    }


@pytest.mark.parametrize("clearing", ["auction", "deterministic", "stochastic"])
@pytest.mark.parametrize(
    ("support", "prices"),
    [
        (None, [2, 2]),
        ({"scheme": "premium", "price": 25}, [-23, -23]),
        ({"scheme": "premium", "price": 25, "negative_h": 1}, [0, 0]),
        ({"scheme": "tariff", "price": 60}, [-500, -500]),
        ({"scheme": "cfd", "price": 60, "negative_h": 1}, [0, 0]),
        # The first day's market value is (40 * 30 + 90 * 2) / 130.
        ({"scheme": "premium", "price": 60, "market_value": "month"}, [2, 2 - 60 + 1380 / 130]),
    ],
)
def test_support_lowers_the_truthful_bid(support, prices, clearing):
    results = list(MarketModel(load_case(glut(support, clearing))).results())
    assert [result.findings for result in results] == [[], []]
    assert [r.market_day.clearing.prices[0, 1] for r in results] == pytest.approx(prices)


def test_load_pays_the_support_and_a_tariff_is_all_that_a_farm_earns():
    case = glut({"scheme": "tariff", "price": 60})
    case["wind_farms"][0]["actual_mw"] = [30, 90]
    case["market"] |= {"imbalance": "factor", "wind_tariff": 5}
    result = next(MarketModel(load_case(case)).results())
    assert result.settlement.ledger.balances()["farm"] == pytest.approx((60 - 2) * (30 + 60))
    assert paid(result, "support_charge", "town") == pytest.approx(-0.75 * paid(result))


@pytest.mark.parametrize(("scheme", "fixed"), [("tariff", True), ("cfd", True), ("premium", False)])
def test_a_farm_whose_price_is_fixed_gains_nothing_from_a_higher_one(scheme, fixed):
    model = MarketModel(load_case(glut({"scheme": scheme, "price": 60})))
    assert model.forecast().truths["farm"].has_fixed_price(model.rules) is fixed


def test_the_audit_finds_wrong_support():
    day = Planted(glut({"scheme": "premium", "price": 25}), 60)
    assert day.add("operator", "farm", "support", "farm").is_caught("payment", "farm", "support")


@pytest.mark.parametrize("design", markets.DESIGNS)
@pytest.mark.parametrize(("seed", "weather"), [(1, "storm"), (2, "negative")])
def test_support_passes_the_audit_in_drawn_markets(design, seed, weather):
    case = markets.market(seed, weather, design)
    schemes = [{"scheme": "cfd"}, {"scheme": "premium", "market_value": "term", "negative_h": 2}]
    for place, farm in enumerate(case["wind_farms"], seed):
        farm["support"] = schemes[place % 2] | {"price": 70}
    assert [r.findings for r in MarketModel(load_case(case)).results(2)] == [[], []]


@pytest.mark.parametrize(
    ("support", "cause"),
    [
        ({"scheme": "tariff", "price": 9, "market_value": "month"}, "a tariff has none"),
        ({"scheme": "cfd", "price": 1}, "support.price: 1 is below the farm's own price, 2"),
    ],
)
def test_support_that_makes_no_sense_is_refused(support, cause):
    with pytest.raises(InputError, match=cause):
        load_case(glut(support))
