import pytest

from simulation import simulate
from tests.studies.markets import market, markup, three_firms, unit

SCREEN = {"pivotal_screen": True}


def run(case):
    done = simulate(case, days=1)
    assert done.summary()["audit_failures"] == 0
    return done.prices.query("bus == '1'")["day_ahead"].tolist(), done.interventions


def test_a_cap_lowers_offers_but_never_below_cost():
    agents = {"big": markup(4), "small": markup(1)}
    prices, done = run(three_firms(agents, mitigation={"offer_cap": 40}))
    assert prices == [40] * 24
    first = done.query("hour == 0")[["owner", "rule", "offered", "reset_to"]]
    assert first.to_numpy().tolist() == [
        ["big", "offer_cap", 100, 40],
        ["small", "offer_cap", 100, 50],
    ]


def test_the_screen_resets_only_a_pivotal_owner_in_its_pivotal_hours():
    agents = {"big": markup(4), "small": markup(1)}
    prices, done = run(three_firms(agents, [150] * 6 + [70] * 18, mitigation=SCREEN))
    assert prices == [30] * 6 + [100] * 18
    assert done["hour"].tolist() == list(range(6))
    assert set(zip(done["asset"], done["offered"], done["reset_to"], strict=True)) == {
        ("big", 100, 20)
    }


@pytest.mark.parametrize(("share", "price"), [(0.4, 30), (1, 40)], ids=["conduct", "impact"])
def test_an_offer_that_passes_either_test_stands(share, price):
    prices, done = run(three_firms({"big": markup(share)}, mitigation=SCREEN))
    assert prices == [price] * 24
    assert done.empty


def test_withheld_capacity_is_put_back():
    agents = {"big": {"strategy": "withholding", "withholding": 0.5}}
    assert run(three_firms(agents))[0] == [200] * 24
    prices, done = run(three_firms(agents, mitigation=SCREEN))
    assert prices == [30] * 24
    assert done.loc[0, ["product", "offered", "reset_to"]].tolist() == ["capacity", 60, 120]


def test_the_screen_covers_load_pockets_and_reserve():
    units = [unit("far", 500, 10, bus=2), unit("near", 80, 40, reserve_price={"up": 2})]
    agents = {"near": markup(3, reserve_markup=20)}
    case = market(units, [100] * 3, agents, "deterministic", reserve={"mw": 10}, mitigation=SCREEN)
    case["lines"] = [{"from": 1, "to": 2, "reactance": 0.1, "limit_mw": 60}]
    prices, done = run(case)
    assert prices == pytest.approx([40] * 3)
    assert done.groupby("product")["reset_to"].max().to_dict() == {"energy": 40, "up": 2}


def test_demand_reserve_is_capped():
    case = three_firms(load_mw=[50] * 3, clearing="deterministic", reserve={"mw": 5})
    pool = {"up_share": 0.2, "down_share": 0.2, "capacity_price": 1}
    case["aggregators"] = [{"name": "A", "bus": 1, "mw": 100, "reserve": pool}]
    case["agents"] = {"A": {"strategy": "reserve", "markup": 30}}
    case["market"]["mitigation"] = {"reserve_offer_cap": 8}
    paid = simulate(case, days=1).reserve_prices.query("product == 'up'")
    assert paid["price"].tolist() == [8] * 3
