"""Regret and the range of outcomes, against answers worked by hand or by the real merit order."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from market.core.merit import merit_order
from simulation import InputError, load_case, power, simulate
from simulation.studies.power.regret.outcomes import FloorChoices, Rivals
from simulation.studies.power.regret.scores import regrets_table
from tests.released.test_stored_studies import AUCTION, CASE, KEPT
from tests.studies.climbing import climbing
from tests.studies.markets import market, markup, three_firms, unit, windy

FITTED = "floors fitted to the last 30 days"


def measured(case, days=3, **options):
    return power(case, days, **{"workers": 1, "grid": 2, "regret_days": 2, "starts": 0} | options)


def gains(study, owner):
    return study.deviations.query("owner == @owner").groupby("deviation")["gain"].mean()


@pytest.mark.parametrize("seed", range(12))
def test_every_choice_clears_as_in_the_real_merit_order(seed):
    rng, cap = np.random.default_rng(seed), 100.0
    cost, theirs = (np.sort(rng.integers(1, 8, count) * 10.0) for count in (4, 6))
    size_mw, their_mw = rng.uniform(5, 30, 4), rng.uniform(5, 30, 6)
    need_mw = rng.uniform(5, 1.05 * (size_mw.sum() + their_mw.sum()), 3)
    choices = FloorChoices(cost, size_mw, np.array([10, 29.99, 30, 45, 60, cap]), 0.0, 2)
    rivals = [Rivals(theirs, np.append(0, their_mw.cumsum()))] * 3
    price, sold_mw = choices.cleared(rivals, need_mw, cap)
    paid = choices.paid_as_bid(sold_mw)
    for row, choice in np.ndindex(price.shape):
        asked, mw = choices.offer(choice)
        taken_mw, last, _ = merit_order(np.r_[mw, their_mw], np.r_[asked, theirs], need_mw[row])
        own_mw, spent = taken_mw[:4], choices.cost_of(sold_mw[row, choice])
        assert price[row, choice] == pytest.approx(min(last, cap), abs=1e-4)
        margins = price[row, choice] * sold_mw[row, choice] - spent, paid[row, choice] - spent
        real = own_mw @ (min(last, cap) - cost), own_mw @ (asked - cost)
        assert margins == pytest.approx(real, abs=0.01)


def test_the_best_offer_differs_by_period_and_is_found():
    """At 150 MW `big` should sell 70 at the cap. At 60 MW it should sell all just under 30."""
    study = measured(three_firms(load_mw=[150] * 6 + [60] * 18))
    best, made = 6 * 70 * 180 + 18 * 60 * 9.99, 6 * 120 * 10
    big = study.summary()["owners"]["big"]
    assert gains(study, "big")[FITTED] == pytest.approx(best - made)
    assert (big["regret"], big["regret_share"]) == pytest.approx((best - made, best / made - 1))


def test_it_undercuts_the_dear_rival_under_either_pricing():
    """Just under 100, `big` sells the 100 MW that `mid` leaves."""
    units = [unit("big", 160, 20), unit("mid", 50, 30), unit("dear", 500, 100)]
    study = measured(market(units, 150), 2, regret_days=1)
    assert gains(study, "big")[FITTED] == pytest.approx(24 * 100 * 79.99)
    bid = measured(market(units, 150, pricing="pay_as_bid"), 2, regret_days=1)
    assert gains(bid, "big")[FITTED] == pytest.approx(24 * 100 * 79.99)


def test_forward_cover_takes_away_pivotality_and_regret():
    """Having sold all its 120 MW forward, `big` gains nothing from a higher price."""
    case = three_firms() | {
        "forwards": [{"seller": "big", "buyer": "town", "mw": 120, "price": 35}]
    }
    big = measured(case).summary()["owners"]["big"]
    assert (big["min_rsi"], big["min_net_rsi"]) == pytest.approx((80 / 150, 200 / 150))
    assert (big["pivotal_hours"], big["net_pivotal_hours"], big["regret"]) == (72, 0, 0)
    case["forwards"][0]["mw"] = 50
    big = measured(case).summary()["owners"]["big"]
    exposed = (70 * 180 - 50 * 200) - (120 * 10 - 50 * 30)
    assert (big["min_net_rsi"], big["regret"]) == pytest.approx((130 / 150, 24 * exposed))


def test_a_firm_that_has_sold_too_much_gains_by_asking_less_than_its_cost():
    """`mid` owes 200 MW. By pushing its 50 MW in at a loss of 10, it lowers the price by 10."""
    case = three_firms(load_mw=140)
    case["forwards"] = [{"seller": "mid", "buyer": "town", "mw": 200, "price": 35}]
    assert gains(measured(case), "mid")[FITTED] == pytest.approx(24 * (200 - 50) * 10)


def test_a_store_regrets_a_trade_that_closes_its_own_spread():
    """Up to 22 MWh can be bought at 10 and sold at 50. The operator's schedule earns nothing."""
    units = [unit("cheap", 100, 10), unit("dear", 500, 50)]
    store = {"name": "S", "bus": 1, "power_mw": 30, "energy_mwh": 30, "initial_mwh": 0}
    store |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    case = market(units, [78, 150]) | {"storage": [store]}
    study = measured(case, 4)
    found = study.summary()["owners"]["S"]
    assert found["profit"] == pytest.approx(0, abs=0.1)
    # Asking a spread of 19, it sets the low price at 50 - 19.
    assert gains(study, "S")["a store's spread of 9.5% of the cap"] == pytest.approx(22 * 19, 1e-3)
    assert 22 * 19 - 1 < found["regret"] <= 22 * 40


def test_regret_that_cannot_be_measured_is_not_called_zero(monkeypatch):
    monkeypatch.setattr("simulation.studies.power.regret.referee.watch", lambda *_: None)
    monkeypatch.setattr("simulation.studies.power.regret.referee.KINDS", {"wind"})
    study = measured(windy(), 1, grid=1)
    owners = study.summary()["owners"]
    assert (owners["big"]["regret"], owners["big"]["regret_share"]) == (None, None)
    assert owners["W"]["regret"] is not None
    assert any("regret of big is not measured" in note for note in study.notes)


def test_luck_does_not_pass_for_regret():
    rng, keys = np.random.default_rng(0), ["seed", "day", "deviation"]
    tried = pd.MultiIndex.from_product([range(40), range(10), map(str, range(30))], names=keys)
    tried = tried.to_frame(False).assign(owner="a", gain=rng.normal(-10, 100, len(tried)))
    days = tried.drop_duplicates(["seed", "day"]).assign(profit=1000.0)
    found = regrets_table(tried, days)
    best_in_sample = tried.groupby(["seed", "deviation"])["gain"].mean().groupby("seed").max()
    assert best_in_sample.mean() > 45 and found["regret"].mean() < 20
    tried.loc[tried["deviation"] == "7", "gain"] += 210
    found = regrets_table(tried, days)
    assert found["regret_share"].mean() == pytest.approx(0.2, abs=0.015)
    assert set(found["best_deviation"]) == {"7"}


def test_knowing_the_days_price_counts_only_in_hindsight():
    tried = [(0, day, "a", "just under the price", 50.0) for day in (0, 1)]
    tried += [(0, day, "a", "truthful", 20.0) for day in (0, 1)]
    tried = pd.DataFrame(tried, columns=["seed", "day", "owner", "deviation", "gain"])
    found = regrets_table(tried, tried.assign(profit=-5.0)).iloc[0]
    assert (found["regret"], found["hindsight_regret"]) == (20, 50)
    assert np.isnan(found["regret_share"])


def test_on_a_network_the_deviations_are_pieced_together_by_net_load():
    """Behind a line of 60 MW, `near` is needed for 40 MW of a load of 100, and not for 50."""
    units = [unit("far", 500, 10, bus=2), unit("near", 80, 40)]
    case = market(units, [100] * 4 + [50] * 4, clearing="deterministic")
    case["lines"] = [{"from": 1, "to": 2, "reactance": 0.1, "limit_mw": 60}]
    found = gains(measured(case, grid=1), "near")
    assert found["the best at each net load"] == pytest.approx(4 * 40 * (200 - 40))


def test_the_watcher_learns_from_offers_that_it_did_not_make():
    found = gains(measured(three_firms({"big": markup(0.1)}), 4), "big")
    assert found["a fresh best_response"] == pytest.approx(24 * (70 * 180 - 120 * 10), rel=1e-3)


def test_being_watched_and_replayed_changes_nothing_in_the_run():
    case = windy({"big": {"strategy": "bandit"}, "mid": {"strategy": "best_response"}})
    study, run = measured(case, 5), simulate(case, 5)
    earned = run.profits().groupby(["day", "party"])["amount"].sum()
    profits = study.owner_days.set_index(["day", "owner"])["profit"]
    assert profits.to_numpy() == pytest.approx(earned.reindex(profits.index).fillna(0).to_numpy())
    assert not any("came out differently" in note or "leaves out" in note for note in study.notes)


def test_the_range_covers_starting_beliefs_and_all_count_the_same_days():
    """From markups of 0, 1.5 and 3, `big` ends by asking 60, 90 and 120."""
    study = measured(three_firms({"big": climbing(4)}), 20, starts=None, regret_days=0)
    summary = study.summary()
    assert (summary["warm_up"], summary["starts"], summary["price"]) == (4, [0.5, 1.0], 60)
    assert summary["ranges"]["price"] == {"low": 60, "high": 120}
    assert study.outcomes["overpayment"].tolist() == [16 * 24 * 150 * up for up in (30, 60, 90)]
    assert study.days["day"].min() == study.owner_days["day"].min() == 4
    given = measured(three_firms({"big": climbing(4)}), 20, warm_up=4, regret_days=0)
    for name in ("runs", "days", "gains", "owners", "rsi"):
        assert_frame_equal(study[name], given[name])


def test_frozen_agents_are_measured_as_they_were_left():
    case = three_firms({"big": climbing(8)})
    trained = simulate(case, 4)
    study = measured(case, agents_from=trained, freeze=True, seed=3)
    big = study.summary()["owners"]["big"]
    assert (study.summary()["price"], study.summary()["settling"]) == (40, None)
    assert big["regret"] == pytest.approx(24 * (70 * 180 - 100 * 20))
    assert any("no equilibrium" in note for note in study.notes)
    with pytest.raises(InputError, match="--starts cannot go with --agents-from"):
        measured(case, agents_from=trained, starts=2)


def test_a_study_of_the_first_release_goes_on_with_its_own_sampled_days(tmp_path, monkeypatch):
    monkeypatch.setattr("simulation.results.manifest.LOADED", {})
    monkeypatch.setattr("simulation.studies.engine.engine.code_hashes", lambda _: {})
    out = shutil.copytree(KEPT / "power", tmp_path / "power")
    manifest = json.loads((out / "manifest.json").read_bytes())
    manifest["question"] |= {"days": 6, "regret_days": [1, 2, 3, 4, 5]}
    (out / "manifest.json").write_text(json.dumps(manifest))
    study = power(load_case(CASE, AUCTION), 6, grid=1, out=out, workers=1)
    assert study.summary()["regret_days"] == [1, 2, 3, 4, 5]
