"""Forwards through the real simulation loop."""

import json

import numpy as np
import pytest
from scipy.stats import norm

from agents.contracts.forwards.valuation import indifference_price
from agents.contracts.parties import worth
from market.core.errors import InputError
from scenarios.case.contracts import RiskAttitude
from simulation import MarketModel, figures, load_case, simulate
from simulation.studies.measures.runs import consumers_accounts
from tests.strategies.markets import market, mixed, unit

DEAL = {"seller": "coal", "buyer": "town"}


def two_prices(*forwards, **rules):
    """The price is 20 in the first hour and 50 in the second."""
    units = [unit("coal", 100, 20), unit("gas", 100, 50)]
    return market(units, {"mw": [60, 140]}, rules=rules, forwards=list(forwards))


def stepped(case, days=1):
    model = MarketModel(load_case(case))
    for result in model.results(days):
        assert not result.findings
    return model


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("clearing", ["auction", "deterministic"])
def test_a_fixed_forward_worked_by_hand(clearing, minutes):
    """10 MW gain 30 - 20, and 40 MW lose 50 - 30. Coal earns 3,000 without it."""
    rules = {"clearing": clearing, "period_minutes": minutes}
    model = stepped(two_prices(DEAL | {"mw": [10, 40], "price": 30}, **rules))
    (row,) = model.result.forwards
    assert (row.volume_mwh, row.price, row.day_ahead, row.payment) == pytest.approx(
        (50, 30, 44, -700)
    )
    assert model.owners["coal"].profit == pytest.approx(3000 - 700)
    assert model.owners["town"].profit == pytest.approx(-8200 + 700)
    assert consumers_accounts(model.result)[1]["town"] == pytest.approx(8200 - 700)
    assert model.owners["coal"].cover_mw.tolist() == np.repeat([10, 40], 60 // minutes).tolist()
    assert model.owners["town"].cover_mw == pytest.approx(-model.owners["coal"].cover_mw)


def test_it_is_settled_at_the_sellers_bus_unless_it_names_one():
    case = two_prices(clearing="deterministic")
    case["generators"][1]["bus"] = case["loads"][0]["bus"] = "B"
    case["lines"] = [{"from": "A", "to": "B", "reactance": 0.1, "limit_mw": 50}]
    case["forwards"] = [DEAL | {"mw": 1, "price": 30} | more for more in ({}, {"bus": "B"})]
    paid = {row.bus: row.payment for row in stepped(case).result.forwards}
    assert paid == pytest.approx({"A": 20, "B": -40})


def test_a_volume_and_price_from_a_file(tmp_path):
    (tmp_path / "deal.csv").write_text("mw,price\n" + "10,25\n" * 24 + "20,10\n" * 24)
    series = {key: {"file": str(tmp_path / "deal.csv"), "column": key} for key in ("mw", "price")}
    case = two_prices(DEAL | series) | {"loads": [{"name": "town", "bus": "A", "mw": 60}]}
    assert simulate(case, 2).forwards["payment"].tolist() == pytest.approx([1200, -4800])
    with pytest.raises(InputError, match=r"forwards\.0\.mw.*too short"):
        simulate(case, 3)


def test_one_that_follows_a_farm_fixes_the_price_of_its_output():
    follows = {"seller": "farm", "buyer": "town", "farm": "farm", "share": 0.5, "price": 35}
    model = stepped(mixed({}) | {"forwards": [follows]}, 2)
    day = model.result
    output_mw = day.market_day.operation.deliveries["farm"].mw
    forecast_mw = day.scenarios.forecast_mw["farm"]
    assert np.abs(output_mw - forecast_mw).max() > 1
    assert day.forwards[0].payment == pytest.approx(0.5 * output_mw @ (35 - day.prices.at("A")))
    assert model.owners["farm"].cover_mw == pytest.approx(0.5 * forecast_mw)


def test_its_money_is_on_the_statement_of_the_division_that_it_covers():
    case, seen = mixed({}, hours=4), {}
    case["wind_farms"][0]["owner"] = case["industries"][0]["owner"] = "firm"
    case["forwards"] = [
        {"name": "thermal", "seller": "firm", "buyer": "town", "mw": 10, "price": 99},
        {"name": "wind", "seller": "firm", "buyer": "town", "farm": "farm", "price": 99},
        {"name": "industry", "seller": "peak", "buyer": "firm", "mw": 5, "price": 99},
    ]
    model = MarketModel(load_case(case))
    for role, division in model.owners["firm"].divisions.items():
        division.learn = lambda statement, role=role: seen.update({role: statement})
    model.step()
    for row in model.result.forwards:
        received = row.payment if row.seller == "firm" else -row.payment
        assert seen[row.forward].by_item["contract_forward"] == pytest.approx(received)
    balance = model.result.settlement.ledger.balances()["firm"]
    assert model.owners["firm"].profit == pytest.approx(balance)


def test_a_learner_that_has_sold_too_much_forward_stops_raising_the_price():
    def markup(mw):
        case = market(
            [unit("coal", 100, 20)], {"mw": [60]}, forwards=[DEAL | {"mw": mw, "price": 30}]
        )
        case["agents"] = {"coal": {"strategy": "bandit", "markup": [0, 1]}}
        return simulate(case, 40).prices["day_ahead"][-10:].median() / 20 - 1

    assert (markup(30), markup(90)) == (1, 0)


@pytest.mark.parametrize("fault", ["amount", "party", "missing", "invented"])
def test_the_audit_finds_wrong_money(fault):
    model = stepped(two_prices(DEAL | {"mw": 10, "price": 30}))
    ledger = model.result.settlement.ledger
    right = ledger.entries.pop()
    ledger.entries += {
        "amount": [right._replace(amount=right.amount + 0.02)],
        "party": [right._replace(payer="gas")],
        "missing": [],
        "invented": [right, right._replace(asset="other")],
    }[fault]
    assert {f.check for f in model.forwards.audit(model.result.market_day, ledger)} == {"forward"}


def replayed(tmp_path, prices, **contracts):
    """A unit with no costs sells the 10 MW that the town buys, at one price for each day."""
    (tmp_path / "prices.csv").write_text("price\n" + "".join(f"{p}\n" * 24 for p in prices))
    rules = {"clearing": "replay", "prices": {"file": str(tmp_path / "prices.csv")}}
    case = market([unit("coal", 10, 0)], {"mw": 10}, rules=rules, contracts=contracts)
    return case | {"forwards": [DEAL | {"mw": 10}]}


def test_the_risk_premium_is_that_of_a_normal_price(tmp_path):
    """A full hedge is worth beta * sigma * pdf(z) / (1 - alpha) to each side. The 28 days seen
    are the means of equally likely slices of the distribution, so their tails are exact."""
    edges = norm.pdf(norm.ppf(np.linspace(0, 1, 29)))
    prices = np.random.default_rng(0).permutation(50 - 10 * 28 * np.diff(edges))
    model = MarketModel(load_case(replayed(tmp_path, [*prices, 50], term_days=27)))
    list(model.results(28))
    state, tail = model.state(), 10 * norm.pdf(norm.ppf(0.75)) / 0.25
    for seller, buyer, power in ((0, 0, 0.5), (0.6, 0, 0.5), (0, 0.6, 0.5), (0.2, 1, 0.25)):
        risk = {"coal": {"alpha": 0.75, "beta": seller}, "town": {"alpha": 0.75, "beta": buyer}}
        changes = {"contracts.risk": risk, "contracts.seller_power": power}
        other = MarketModel(load_case(model.case, changes))
        other.restore(state)
        other.step()
        (row,) = other.result.forwards
        assert (row.age_days, row.expected_price) == (0, pytest.approx(50))
        assert (row.floor, row.ceiling) == pytest.approx((50 - seller * tail, 50 + buyer * tail))
        assert row.price - 50 == pytest.approx(
            tail * (power * buyer - (1 - power) * seller), abs=1e-6
        )


def swinging(*forwards, **contracts):
    """The wind moves the price, which both the farm and the town then fear."""
    curve = {"max_mw": 450, "linear": 10, "quadratic": 0.1, "blocks": 20}
    case = market([{"name": "coal", "cost_curve": curve}], {"mw": 250}, contracts=contracts)
    case["wind_farms"] = [{"name": "farm", "capacity_mw": 200, "weather": {}}]
    del case["loads"][0]["bus"]
    return case | {"forwards": list(forwards), "operator": {"scenarios": 1}}


def test_an_averse_owner_refuses_a_forward_that_adds_to_its_risk():
    backwards = {"seller": "town", "buyer": "coal", "mw": 50}
    run = simulate(swinging(backwards, risk={"town": {"beta": 0.5}}), 5)
    assert run.forwards["day"].tolist() == [1]  # one day seen shows no risk
    assert any("the seller asks more than the buyer would pay" in n for n in run.all_notes())


def test_a_forward_that_is_held_already_lowers_what_another_is_worth():
    def premium(*held):
        case = swinging(DEAL | {"name": "new", "mw": 100}, *held, risk={"town": {"beta": 0.5}})
        rows = simulate(case, 6).forwards.query("forward == 'new' and day == 5")
        return (rows["ceiling"] - rows["expected_price"]).tolist()

    assert premium()[0] > 0.5
    assert premium(DEAL | {"mw": 400, "price": 50}) == []


def test_the_price_of_a_farms_output_allows_for_its_own_effect_on_the_price():
    base, follows = DEAL | {"name": "base", "mw": 10}, DEAL | {"name": "wind", "farm": "farm"}
    run = simulate(swinging(base, follows, term_days=7), 9)
    agreed = run.forwards.query("day == 8").set_index("forward")["price"]
    past = run.dispatch.query("asset == 'farm' and day < 8")["actual_mw"].to_numpy()
    prices = run.prices["day_ahead"].to_numpy().reshape(9, 24)[:8]
    moved = prices + prices[1:].mean(axis=0) - prices.mean(axis=0)
    assert agreed["base"] == pytest.approx(prices[1:].mean())
    assert agreed["wind"] == pytest.approx(np.average(moved.ravel(), weights=past))
    assert agreed["wind"] < agreed["base"] - 1


def test_the_indifference_price_leaves_the_owner_as_well_off_whatever_the_volumes():
    rng, chances = np.random.default_rng(1), np.full(30, 1 / 30)
    for side, beta in zip([1, -1] * 10, np.linspace(0, 1, 20), strict=True):
        risk, mwh = RiskAttitude(alpha=0.8, beta=beta), side * rng.uniform(0, 100, 30)
        profits, spot = rng.normal(0, 2000, 30), mwh * rng.normal(20, 30, 30)
        hedged = profits + indifference_price(risk, profits, mwh, spot) * mwh - spot
        assert worth(risk, hedged, chances) == pytest.approx(worth(risk, profits, chances))


@pytest.mark.parametrize("rule", ["floor", "nash", "auction", "adaptive"])
def test_a_term_fixes_the_price_and_a_run_resumes_in_the_middle_of_it(rule):
    risk = {name: {"alpha": 0.5, "beta": 0.5} for name in ("coal", "town")}
    forwards = (
        DEAL | {"mw": 50},
        {"seller": "farm", "buyer": "town", "farm": "farm", "term_days": 2},
    )
    case = swinging(*forwards, rule=rule, term_days=3, risk=risk)
    whole, resumed = stepped(case, 5), MarketModel(load_case(case))
    resumed.restore(json.loads(json.dumps(whole.state())))
    rows = [day.forwards for day in whole.results(9)]
    assert rows == [day.forwards for day in resumed.results(9)]
    own = [row for day in rows for row in day if row.seller == "coal"]
    assert [row.age_days for row in own] == [1, 2, 0, 1]
    assert own[0].price == pytest.approx(own[1].price)
    assert abs(own[1].price - own[2].price) > 0.01
    assert all(row.floor - 1e-9 <= row.price <= row.ceiling + 1e-9 for row in own)


@pytest.mark.parametrize("mw", [25, -25])
def test_a_sale_at_the_fair_price_gives_cover_and_no_money(mw):
    case = two_prices() | {"agents": {"coal": {"strategy": "markup", "forward_mw": mw}}}
    assert stepped(case).owners["coal"].cover_mw.tolist() == [mw, mw]
    table = simulate(case, 3).forwards
    assert table["price"].tolist() == pytest.approx([36] * 3)
    assert table["payment"].tolist() == pytest.approx([0] * 3)
    assert set(table["buyer" if mw > 0 else "seller"]) == {"speculators"}


def test_the_report_draws_them():
    run = simulate(swinging(DEAL | {"mw": 50}, risk={"town": {"beta": 0.5}}), 4)
    (drawn,) = [trace for trace in figures(run)["forward_prices"].data if trace.name == "Forward"]
    assert drawn.y[1:] == pytest.approx(run.forwards["price"].to_numpy())


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"seller": "col"}, "forwards.0.seller: col owns no asset; did you mean 'coal'"),
        ({"buyer": "coal"}, "forwards.0.buyer: is the same owner"),
        ({"mw": None}, "forwards.0.mw: is missing"),
        ({"mw": -5}, "forwards.0.mw: -5 in hour 0 is outside"),
        ({"mw": [1, 2, 3]}, "has . values"),
        ({"mw": None, "farm": "gas"}, "forwards.0.farm: gas is no wind farm"),
        ({"share": 0.5}, "forwards.0.share: .*needs `farm`"),
        ({"term_days": 7}, "forwards.0.term_days: cannot go with `price`"),
        ({"bus": "Z"}, "forwards.0.bus: Z is no bus"),
        ({"name": "gas"}, "forwards.0.name: 'gas' is already"),
    ],
)
def test_a_faulty_forward_is_refused(changes, fault):
    with pytest.raises(InputError, match=fault):
        simulate(two_prices(DEAL | {"mw": 10, "price": 30} | changes))
