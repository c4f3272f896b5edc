import numpy as np
import pytest

from market.core.errors import InputError
from simulation.studies.power.study import power, sampled_days
from tests.studies.markets import market, markup, three_firms, unit, windy


def measured(case, **options):
    study = power(case, **{"days": 1, "workers": 1, "grid": 2} | options)
    return study, study.summary(), study.summary()["owners"]


def test_structure_matches_a_hand_worked_case():
    study, summary, owners = measured(three_firms(load_mw=[150] * 6 + [60] * 18), regret_days=0)
    assert summary["hhi"] == pytest.approx(60**2 + 25**2 + 15**2)
    assert {o: row["min_rsi"] for o, row in owners.items()} == pytest.approx(
        {"big": 80 / 150, "mid": 150 / 150, "small": 170 / 150}
    )
    assert [row["pivotal_hours"] for row in owners.values()] == [6, 0, 0]
    assert study.rsi.query("owner == 'big' and hour == 12")["rsi"].item() == pytest.approx(80 / 60)
    assert (summary["overpayment"], summary["lerner"], summary["deadweight_loss"]) == (0, 0, 0)


def test_wind_and_aggregators_count_as_supply():
    case = three_firms(load_mw=50)
    case["wind_farms"] = [{"name": "W", "bus": 1, "capacity_mw": 80, "forecast_mw": 40}]
    pool = {"up_share": 0.2, "down_share": 0.2}
    case["aggregators"] = [{"name": "A", "bus": 1, "mw": 100, "reserve": pool}]
    case["agents"] = {"A": {"strategy": "passive"}}
    _, summary, owners = measured(case)
    assert summary["hhi"] == pytest.approx(1e4 * (120**2 + 50**2 + 30**2 + 80**2 + 20**2) / 300**2)
    assert owners["W"]["min_rsi"] == pytest.approx(220 / 150)
    assert owners["A"]["min_rsi"] == pytest.approx(240 / 150)
    assert owners["A"]["withheld_mwh"] == pytest.approx(20 * 24)
    assert all(row["regret"] >= 0 for row in owners.values())


def test_effect_and_conduct_match_a_hand_worked_case():
    # At an offer of 60, `big` sells 70 MW instead of 120, and sets the price.
    _, summary, owners = measured(three_firms({"big": markup(2)}), regret_days=0)
    assert summary["lerner"] == pytest.approx((60 - 30) / 60)
    assert summary["overpayment"] == pytest.approx(24 * 150 * 30)
    assert summary["deadweight_loss"] == pytest.approx(24 * (20 * 10 + 30 * 30))
    gains = {"big": 70 * 40 - 120 * 10, "mid": 50 * 30, "small": 30 * 10}
    assert summary["gains"] == pytest.approx({owner: 24 * gain for owner, gain in gains.items()})
    assert (owners["big"]["markup"], owners["mid"]["markup"]) == (2, 0)


def test_withheld_and_priced_out_capacity():
    agents = {"big": {"strategy": "withholding", "withholding": 0.25}, "mid": markup(1)}
    _, summary, owners = measured(three_firms(agents, load_mw=110), regret_days=0)
    assert summary["price"] == 50
    assert owners["big"]["withheld_mwh"] == pytest.approx(30 * 24)
    assert owners["mid"]["priced_out_mwh"] == pytest.approx(50 * 24)


def test_overpayment_is_others_gains_plus_deadweight_loss():
    case = windy({"big": {"strategy": "bandit"}, "W": {"strategy": "forecast"}})
    case["loads"].append(
        {"name": "mill", "owner": "mid", "bus": 1, "bids": [{"mw": 20, "price": 33}]}
    )
    study, summary, _ = measured(case, days=6, seeds=3, warm_up=1, regret_days=0)
    assert abs(summary["overpayment"]) > 100
    total = sum(summary["gains"].values()) + summary["deadweight_loss"]
    assert summary["overpayment"] == pytest.approx(total)
    assert study.runs["deadweight_loss"].nunique() == 3
    for key, bounds in summary["intervals"].items():
        reach = 4.30265 * study.runs[key].sem()  # Student's, with two degrees of freedom
        ends = [summary[key] - reach, summary[key] + reach]
        assert list(bounds.values()) == pytest.approx(ends, rel=1e-4)


def test_regret_is_zero_at_the_bertrand_equilibrium_and_positive_away_from_it():
    units = [unit("a", 100, 20), unit("b", 100, 20)]
    _, _, owners = measured(market(units, 80))
    assert [row["regret"] for row in owners.values()] == [0, 0]
    _, _, owners = measured(market(units, 80, {"a": markup(1), "b": markup(1)}))
    assert owners["a"]["regret"] == pytest.approx(24 * (80 * 19.99 - 40 * 20))
    assert owners["a"]["best_deviation"] == "just under the price"


def test_a_pivotal_firm_regrets_all_but_the_cap_unless_it_is_mitigated():
    study, _, owners = measured(three_firms())
    assert owners["big"]["regret"] == pytest.approx(24 * (70 * 180 - 120 * 10))
    assert {"100% at the cap", "100% withheld"} <= set(study.deviations["deviation"])
    assert measured(three_firms({"big": markup(9)}))[2]["big"]["regret"] == 0
    capped = measured(three_firms(mitigation={"offer_cap": 60}), grid=1)[2]
    assert capped["big"]["regret"] == pytest.approx(24 * (70 * 40 - 120 * 10))


def test_regret_replays_a_learner_from_its_saved_state():
    study, _, _ = measured(windy({"big": {"strategy": "roth_erev"}}), days=6, regret_days=2, grid=1)
    assert sorted(set(study.deviations["day"])) == [3, 5]
    assert not any("came out differently" in note for note in study.notes)
    assert sampled_days(2, 4, 9) == [2, 3]


def test_reserve_and_congestion_make_small_owners_pivotal():
    reserve = {"reserve_price": {"up": 1}, "ramp_mw_per_min": 2}
    units = [unit("far", 500, 10, bus=2, **reserve), unit("far2", 500, 11, bus=2)]
    units += [unit("near", 80, 40, **reserve), unit("near2", 30, 50)]
    case = market(units, [100] * 4, clearing="deterministic", reserve={"mw": 40})
    case["lines"] = [{"from": 1, "to": 2, "reactance": 0.1, "limit_mw": 60}]
    _, _, owners = measured(case, regret_days=0)
    assert owners["near"]["min_rsi"] > 10
    assert owners["near"]["min_line_rsi"] == pytest.approx((60 + 30) / 100)
    assert owners["near2"]["min_line_rsi"] == pytest.approx((60 + 80) / 100)
    assert owners["far"]["min_line_rsi"] is None
    assert owners["far"]["min_reserve_rsi"] == pytest.approx(30 / 40)
    assert (owners["near"]["line_pivotal_hours"], owners["far"]["reserve_pivotal_hours"]) == (4, 4)


def test_pivotal_behind_a_meshed_line_means_that_the_others_cannot_relieve_it():
    # In a triangle, bus 2 sends two thirds of its output over line 2-1, and bus 3 one third.
    units = [unit("far", 500, 10, bus=2), unit("side", 500, 30, bus=3), unit("near", 90, 40)]
    case = market(units, [90] * 2, clearing="deterministic")
    case["lines"] = [{"from": a, "to": b, "reactance": 0.1} for a, b in ((2, 1), (2, 3), (3, 1))]
    for limit_mw, pivotal in ((25, True), (35, False)):
        case["lines"][0]["limit_mw"] = limit_mw
        least = measured(case, regret_days=0)[2]["near"]["min_line_rsi"]
        assert np.less(least, 1) == pivotal


def test_a_warm_up_must_leave_a_day():
    with pytest.raises(InputError, match="warm-up of 3 days"):
        power(three_firms(), days=3, warm_up=3)


def test_an_exempt_farms_quantity_is_neither_withheld_nor_a_deviation():
    case = windy({"W": {"strategy": "quantile", "quantile": 0}})
    assert measured(case, regret_days=0)[2]["W"]["withheld_mwh"] == pytest.approx(24 * 28)
    case["market"]["wind_exempt"] = True
    study, _, owners = measured(case)
    assert owners["W"]["withheld_mwh"] == 0
    assert not study.deviations.query("owner == 'W'")["gain"].any()
