"""What is owed or stored when a run ends is settled, so that the last hour cannot be farmed."""

import shutil

import numpy as np
import pytest

import simulation
from simulation import Strategy, compare, load_case, open_run, power, simulate, strategy, sweep
from tests.released.test_stored_studies import ASKED, CASE, KEPT
from tests.studies.markets import market, unit


def in_last_hour(axis, mw):
    return np.where(np.arange(axis.periods) // axis.per_hour == 23, mw, 0.0)


@strategy("last_sale")
class LastSale(Strategy):
    role = "storage"

    class Settings(simulation.Parameters):
        mw: float = 10.0

    def offer(self, observation):
        plan_mw = in_last_hour(observation.axis, self.settings.mw)
        return [store.changed(plan_mw=plan_mw) for store in observation.truthful]


@strategy("last_cut")
class LastCut(Strategy):
    role = "aggregator"

    def offer(self, observation):
        cut_mw = in_last_hour(observation.axis, 10.0)
        return [pool.changed(mw=pool.mw - cut_mw, reserve=None) for pool in observation.truthful]


def with_store(chosen=None, rules=None, **store):
    """The price is always 30."""
    case = market([unit("G", 500, 30)], 100, {"S": chosen} if chosen else {}, **rules or {})
    size = {"power_mw": 20, "energy_mwh": 400, "initial_mwh": 200}
    return case | {"storage": [{"name": "S", "bus": 1, **size, **store}]}


def with_pool(chosen=None, **pool):
    case = market([unit("G", 500, 30)], 100, {"A": chosen} if chosen else {})
    pool = {"up_share": 0.5, "down_share": 0.5} | pool
    return case | {"aggregators": [{"name": "A", "bus": 1, "mw": 40, "reserve": pool}]}


def compared(case, agent, strategies, days=1, **options):
    study = compare(case, agent, strategies, 1, days, workers=1, **options)
    return study.rows, study.sources.query("variant == 1").set_index("source")["amount"]


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_store_gains_nothing_by_selling_its_charge_in_the_last_hour(minutes):
    case = with_store(rules={"period_minutes": minutes})
    rows, sources = compared(case, "S", "truthful,last_sale")
    assert sources.to_dict() == pytest.approx({"energy": 300, "end_of_run": -300})
    assert rows[["mean_profit", "cvar"]].to_numpy() == pytest.approx(0, abs=1e-6)
    assert rows["system_cost"].tolist() == pytest.approx([24 * 100 * 30] * 2)


@pytest.mark.parametrize(
    ("mw", "settled", "profit"),
    [
        # Selling 10 MWh draws 12.5, and putting those back takes 25 from the grid.
        (10, -25 * 30, 10 * (30 - 2) - 25 * 30),
        # Buying 10 MWh stores 5, of which 4 can be sold, less wear.
        (-10, 4 * (30 - 2), 4 * (30 - 2) - 10 * 30),
    ],
)
def test_losses_and_wear_count_in_either_direction(mw, settled, profit):
    case = with_store(charge_efficiency=0.5, discharge_efficiency=0.8, price=2)
    rows, sources = compared(case, "S", f"truthful,last_sale:mw={mw}")
    assert (sources["end_of_run"], rows["mean_profit"][1]) == pytest.approx((settled, profit))


def test_an_aggregator_gains_nothing_by_cutting_in_the_last_hour():
    rows, sources = compared(with_pool(), "A", "passive,last_cut")
    assert sources[["energy", "end_of_run"]].tolist() == pytest.approx([300, -300])
    assert rows["mean_profit"].tolist() == pytest.approx([0, 0], abs=1e-6)
    assert rows["system_cost"].tolist() == pytest.approx([24 * 140 * 30] * 2)


def test_after_a_warm_up_only_the_change_over_the_counted_days_is_settled():
    _, sources = compared(with_store(), "S", "truthful,last_sale", days=5, warm_up=3)
    assert sources["end_of_run"] == pytest.approx(-300)
    # The first counted day buys the 8 MWh that the warm-up left, and the last leaves as much.
    rows, sources = compared(with_pool(recovery_rate=0.8), "A", "passive,last_cut", 3, warm_up=1)
    assert "end_of_run" not in sources
    assert rows["mean_profit"][1] == pytest.approx((10 - 8) * 30)


def test_a_sweep_settles_profits_and_total_cost():
    case = with_store({"strategy": "last_sale"})
    study = sweep(case, {"agents.S.mw": [0, 10]}, days=2, workers=1)
    assert study.rows["total_cost"].tolist() == pytest.approx([48 * 100 * 30] * 2)
    assert study.rows["end_of_run"].tolist() == pytest.approx([0, -600])
    own = study.profits.query("owner == 'S'")
    assert own[["profit", "end_of_run"]].to_numpy().ravel() == pytest.approx([0, 0, 0, -600])


def test_power_settles_gains_costs_and_regret():
    case = with_store({"strategy": "last_sale", "mw": -10})
    summary = power(case, 2, grid=1, workers=1).summary()
    store = summary["owners"]["S"]
    assert (summary["end_of_run"], store["end_of_run"]) == pytest.approx((600, 600))
    # It could stop buying, or sell what it holds, and neither would be a gain.
    nothing = (store["profit"], store["gain"], store["regret"], summary["deadweight_loss"])
    assert nothing == pytest.approx((0, 0, 0, 0), abs=1e-6)


def test_the_price_is_the_mean_at_its_own_bus_over_the_last_seven_days(tmp_path):
    case = with_store({"strategy": "last_sale"}, {"clearing": "deterministic"}, bus=2)
    blocks = [{"mw": 100, "price": 40}, {"mw": 200, "price": 110}]
    case["generators"].append({"name": "local", "bus": 2, "blocks": blocks})
    case["lines"] = [{"from": 1, "to": 2, "reactance": 0.1, "limit_mw": 10}]
    demand = [200] * 48 + [50] * 24 * 6  # the price there is 110 for two days, and then 40
    (tmp_path / "mw.csv").write_text("\n".join(["mw", *map(str, demand)]))
    far = {"file": str(tmp_path / "mw.csv"), "column": "mw"}
    case["loads"].append({"name": "far", "bus": 2, "mw": far})
    summary = simulate(case, 8).summary()
    assert summary["end_of_run"] == pytest.approx({"S": -80 * (110 + 6 * 40) / 7})
    assert summary["profits"]["S"] == pytest.approx(10 * (2 * 110 + 6 * 40))


def test_a_run_keeps_it_out_of_the_ledger_and_can_be_extended(tmp_path):
    case = with_store({"strategy": "last_sale"})
    assert simulate(case, 1, out=tmp_path).summary()["end_of_run"] == pytest.approx({"S": -300})
    for _ in range(2):  # the second time there is no day left to run
        simulate(case, 3, out=tmp_path, resume=True)
        run = open_run(tmp_path)
        assert run.summary()["end_of_run"] == pytest.approx({"S": -900})
        assert run.summary()["profits"]["S"] == pytest.approx(900)
        assert run.ledger.equals(simulate(case, 3).ledger)


@pytest.mark.parametrize("kind", ASKED)
def test_the_first_releases_answers_are_not_mixed_with_new_ones(kind, tmp_path, monkeypatch):
    # The plug-ins that other tests have loaded would make it a different study.
    monkeypatch.setattr("simulation.results.manifest.LOADED", {})
    monkeypatch.setattr("simulation.studies.engine.engine.code_hashes", lambda _: {})
    out = shutil.copytree(KEPT / kind, tmp_path / kind)
    changes, arguments, keywords = ASKED[kind]

    def again():
        case = load_case(CASE, changes)
        return getattr(simulation, kind)(case, *arguments, **keywords, workers=1, out=out)

    study = again()
    runs = study.manifest["runs"]
    assert runs and not study.manifest["runs_reused"]
    assert any("its runs were made again" in note for note in study.notes)
    study = again()
    assert study.manifest["runs_reused"] == runs
    assert not any("made again" in note for note in study.notes)
