"""Measured baselines, on days whose calls and prices are known."""

import json
from dataclasses import replace

import numpy as np
import pytest

from market.audit import Audit
from market.core.errors import InputError
from simulation import MarketModel, load_case, report, simulate
from tests.aggregator.markets import CUSTOMERS, market, tight, windy
from tests.aggregator.test_division import running, step

PRICE, REWARD, POOL_MW, LOAD_MW = 40, 30, 10, 50
ONE_CLASS = {"first_reward": REWARD, "last_reward": REWARD, "participation": 1}
ONE_CLASS |= {"participation_spread": 0}


def called(events, baseline, *, hours=(18,), share=1.0, minutes=60, load_mw=LOAD_MW, **more):
    """A model whose aggregator cuts in these hours, on the days for which `events` repeats a 1."""
    customers = {"classes": [ONE_CLASS], "recovery_rate": 0, "baseline": baseline, **more}
    case = market([PRICE] * 24, "truthful", customers=customers)
    case["market"]["period_minutes"] = minutes
    case["aggregators"][0]["mw"] = load_mw

    def change(truth):
        cut = events[model.day % len(events)] * truth.axis.held(np.isin(range(24), hours))
        return truth.changed(mw=truth.mw - share * cut * truth.reserve.up_mw, reserve=None)

    model = running(case, change)
    return model


def series(folder, values):
    (folder / "mw.csv").write_text("\n".join(map(str, ["mw", *values])))
    return {"file": str(folder / "mw.csv")}


def days(model, count):
    """For each day: the pool's details, its customers' money by item, and the day's true cost."""
    for _ in range(count):
        step(model)
        money = {}
        for entry in model.result.settlement.ledger.by_party()["A customers"]:
            sign = 1 if entry.payee == "A customers" else -1
            money[entry.item] = money.get(entry.item, 0) + sign * entry.amount
        yield model.result.details["A"], money, model.result.cost


@pytest.mark.parametrize("pays", [True, False])
@pytest.mark.parametrize(
    ("events", "n", "minutes"),
    [((0, 0, 1), 4, 60), ((0, 1, 1), 2, 15), ((0, 0, 0, 0, 0, 1), 5, 60)],
)
def test_customers_inflate_just_when_r_m_over_n_exceeds_the_net_cost(events, n, minutes, pays):
    m = n * sum(events) / events.count(0)
    net_cost = REWARD * m / n * (0.99 if pays else 1.01)
    rule = {"rule": "mean", "days": n, "memory_days": 6, "inflation_value": PRICE - net_cost}
    run = list(days(called(events, rule, minutes=minutes), 18))
    if not pays:
        assert not any("inflation" in details for details, *_ in run)
        return
    expected_mw = np.repeat(0.05 * LOAD_MW * np.eye(24)[18], 60 // minutes)
    for day, (details, *_) in list(enumerate(run))[12:]:
        quiet = not events[day % len(events)]
        assert details.get("inflation", 0 * expected_mw) == pytest.approx(quiet * expected_mw)
    # The ledger agrees with the formula: they gain that one per cent.
    items = ("baseline_error", "inflation", "inflation_value")
    gain = sum(money.get(item, 0) for _, money, _ in run[12:] for item in items)
    added_mwh = 2.5 * 6 * events.count(0) / len(events)
    assert gain == pytest.approx(added_mwh * (REWARD * m / n - net_cost))


@pytest.mark.parametrize(("net_cost", "pays"), [(7.4, True), (7.6, False)])
def test_a_call_on_half_of_a_class_is_half_an_event(net_cost, pays):
    rule = {"rule": "mean", "days": 2, "memory_days": 3, "inflation_value": PRICE - net_cost}
    run = days(called((0, 0, 1), rule, share=0.5), 6)
    assert any("inflation" in details for details, *_ in run) == pays


def test_inflation_is_real_load_with_its_cost_and_its_money():
    rule = {"rule": "mean", "days": 1, "memory_days": 2, "inflation_value": 15}
    model = called((0, 1), rule)
    (*_, honest_cost), _, (_, money, cost) = days(model, 3)
    assert model.result.market_day.operation.deliveries["A"].mw[18] == pytest.approx(-52.5)
    assert (money["inflation"], money["inflation_value"]) == pytest.approx((-100, 37.5))
    assert cost - honest_cost == pytest.approx(2.5 * (PRICE - 15))
    assert model.owners["A"].profit == pytest.approx(2.5 * (PRICE - 1.5 * PRICE))
    ((details, money, _),) = days(model, 1)
    assert (details["cut_delivered"][18], details["cut_paid_for"][18]) == pytest.approx((10, 12.5))
    assert money["baseline_error"] == pytest.approx(2.5 * REWARD)


@pytest.mark.parametrize(
    ("rule", "today_mw", "baseline_mw"),
    [
        ({"rule": "mean"}, 50, 52.5),
        ({"rule": "mean", "days": 8}, 50, 51.25),  # its true load stands in for four days
        ({"rule": "high_x_of_y", "adjustment_h": 0}, 50, 60),
        ({"rule": "high_x_of_y"}, 50, 50),
        ({"rule": "high_x_of_y", "adjustment_cap": 0.1}, 50, 54),
        ({"rule": "high_x_of_y"}, 80, 72),
        ({"rule": "mean"}, 80, 52.5),  # below the load after the cut, so nothing is paid
    ],
)
def test_each_rule_against_a_case_worked_by_hand(rule, today_mw, baseline_mw, tmp_path):
    rule = {"days": 4, "inflation_share": 0} | rule
    rule |= {"highest_days": 2} if rule["rule"] != "mean" else {}
    load_mw = series(tmp_path, np.repeat([40, 65, 50, 55, today_mw], 24))
    *_, (details, money, _) = days(called((0, 0, 0, 0, 1), rule, load_mw=load_mw), 5)
    paid_mw = max(baseline_mw - 0.8 * today_mw, 0)
    assert details.get("cut_paid_for", np.zeros(24))[18] == pytest.approx(paid_mw)
    assert money["reward"] + money.get("baseline_error", 0) == pytest.approx(REWARD * paid_mw)


@pytest.mark.parametrize(("net_cost", "raised_days"), [(29, 2), (31, 0)])
def test_only_the_highest_days_are_raised(net_cost, raised_days):
    """Each of 4 quiet days counts towards m = 2 events, and n = 2 of them are averaged."""
    rule = {"rule": "high_x_of_y", "days": 4, "highest_days": 2, "adjustment_h": 0}
    rule |= {"memory_days": 3, "inflation_value": PRICE - net_cost}
    run = [details for details, *_ in days(called((0, 0, 1), rule), 15)][9:]
    assert sum("inflation" in details for details in run) == raised_days
    assert run[-1]["cut_paid_for"][18] == pytest.approx(10 + 2.5 * bool(raised_days))


@pytest.mark.parametrize(("net_cost", "added_mwh"), [(44, 2), (46, 0)])
def test_the_same_day_adjustment_is_gamed_up_to_its_cap(net_cost, added_mwh):
    """A MWh in a window of two hours earns half of the reward of each of the three hours called."""
    rule = {"rule": "high_x_of_y", "adjustment_cap": 0.02, "inflation_value": PRICE - net_cost}
    _, (details, *_) = days(called((1,), rule, hours=(18, 19, 20)), 2)
    assert details.get("inflation", np.zeros(24))[16:18].sum() == pytest.approx(added_mwh)
    assert details["cut_paid_for"].sum() == pytest.approx(30 + 1.5 * added_mwh)


@pytest.mark.parametrize(("make", "strategy"), [(windy, "paired"), (tight, "adaptive")])
def test_every_outlet_passes_the_audit_and_resumes_alike(make, strategy, tmp_path):
    rule = {"rule": "high_x_of_y", "days": 3, "highest_days": 2, "inflation_value": 25}
    case = make(strategy, customers=CUSTOMERS | {"baseline": rule, "fatigue": {}})
    case["aggregators"][0]["mw"] = series(
        tmp_path, np.random.default_rng(0).uniform(40, 60, 24 * 7)
    )
    case["generators"][0]["blocks"][-20:] = [{"mw": 400, "price": 200}]
    whole, resumed = MarketModel(load_case(case)), MarketModel(load_case(case))
    for _ in range(6):
        step(whole)
    resumed.restore(json.loads(json.dumps(whole.state())))
    assert step(whole) == step(resumed)


def test_the_audit_finds_wrong_money_and_load_that_was_never_used():
    model = called((0, 1), {"rule": "mean", "days": 1, "memory_days": 2, "inflation_value": 15})
    list(days(model, 2))
    for items in (("inflation", "inflation_value"), ("baseline_error",)):
        step(model)
        day, settlement = model.result.market_day, model.result.settlement
        outcome = day.outcomes["A"]
        unused = replace(outcome, inflation_mw=outcome.inflation_mw + np.eye(24)[3])
        found = Audit(day.network).check(replace(day, outcomes={"A": unused}), settlement)
        assert ("baseline", 3) in [(f.check, f.period) for f in found]
        entries = settlement.ledger.entries
        entries[:] = [e._replace(amount=e.amount + (e.item in items)) for e in entries]
        found = Audit(day.network).check(day, settlement)
        assert sorted(f.detail.split()[0] for f in found) == list(items)


def test_a_run_tells_what_was_paid_for_beside_what_was_delivered(tmp_path):
    rule = {"rule": "mean", "days": 1, "memory_days": 2, "inflation_value": 15}
    customers = {"classes": [ONE_CLASS], "recovery_rate": 0, "baseline": rule}
    case = market([25] * 24, "demand_bid", customers=customers)
    case["generators"].append({"name": "peaker", "blocks": [{"mw": 500, "price": 100}]})
    case["loads"][0]["mw"] = series(tmp_path, ([200] * 42 + [600] + [200] * 5) * 2)
    run = simulate(case, 4, out=tmp_path / "run")
    summary = run.summary()
    assert (summary["cut_delivered_mwh"], summary["cut_paid_for_mwh"]) == pytest.approx((20, 22.5))
    assert run.days["cut_paid_for_mwh"].tolist() == pytest.approx([0, 10, 0, 12.5])
    page = report(run).read_text(encoding="utf-8")
    assert "Cuts paid for and cuts delivered" in page
    assert "Customers used 2.5" in page


def test_more_highest_days_than_days_are_refused():
    customers = {"baseline": {"rule": "high_x_of_y", "days": 3}}
    with pytest.raises(InputError, match=r"baseline: highest_days: 5 is above days, 3"):
        load_case(market([40] * 24, "passive", customers=customers))
