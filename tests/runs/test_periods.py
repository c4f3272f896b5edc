"""The tables of a day of quarter hours, worked by hand."""

import pytest

from market.audit.findings import Finding
from simulation import MarketModel, clear, export, load_case, open_run, simulate
from simulation.results.recording import day_tables

PEAK = 73
"""From 18:15, the load is 10 MW more than there is."""
CASE = {
    "market": {"clearing": "auction", "period_minutes": 15, "value_of_lost_load": 1000},
    "generators": [
        {"name": "coal", "blocks": [{"mw": 100, "price": 20}]},
        {"name": "gas", "blocks": [{"mw": 60, "price": 50}]},
    ],
    "loads": [{"name": "town", "mw": [170 if period == PEAK else 80 for period in range(96)]}],
}


def test_energy_and_money_are_a_quarter_of_power(tmp_path):
    simulate(CASE, days=2, out=tmp_path)
    summary = open_run(tmp_path).summary()
    assert summary["period_minutes"] == 15
    assert summary["load_mwh"] == pytest.approx(2 * (95 * 80 + 170) / 4)
    assert summary["shed_mwh"] == pytest.approx(2 * 10 / 4)
    cost = (95 * 80 * 20 + 100 * 20 + 60 * 50 + 10 * 1000) / 4
    assert summary["total_cost"] == pytest.approx(2 * cost)
    assert summary["audit_failures"] == 0


def test_each_table_with_hours_has_periods(tmp_path):
    run = simulate(CASE, days=1)
    for name in run.table_names:
        table = run.table(name)
        assert ("hour" in table) == ("period" in table)
        if "hour" in table and len(table):
            assert sorted(set(table["period"])) == list(range(96))
            assert table["hour"].tolist() == (table["period"] // 4).tolist()
    shed = run.dispatch.query("shed_mw > 0")[["hour", "period", "asset", "shed_mw"]]
    assert shed.to_numpy().tolist() == [[18, PEAK, "town", pytest.approx(10)]]
    (file,) = export(run, tmp_path, "prices").files
    assert file.read_text("utf-8-sig").splitlines()[6].startswith("0,1,5,system,20")


def test_rows_of_a_whole_day_have_neither_hour_nor_period():
    model = MarketModel(load_case(CASE))
    model.step()
    model.result.findings.extend(Finding("a", "b", period, "c") for period in (-1, PEAK))
    changed = [(period, "gas", "gas", "energy", "cap", 2.0, 1.0) for period in (None, PEAK)]
    vars(model.result)["interventions"] = changed
    tables = day_tables(model.world, model.result)
    for name, whole in (("audit", -1), ("interventions", None)):
        found = tables[name].select(["hour", "period"]).to_pydict()
        assert found == {"hour": [whole, 18], "period": [whole, PEAK]}


def test_a_cleared_day_has_periods_only_where_they_are_not_hours():
    day = clear(CASE)
    assert (day.prices.index.name, day.prices["system"].idxmax()) == ("period", PEAK)
    gas = day.schedule.query("asset == 'gas' and scheduled_mw > 0")
    assert gas[["hour", "period", "scheduled_mw"]].to_numpy().tolist() == [[18, PEAK, 60]]
    hourly = clear(load_case(CASE, {"market.period_minutes": 60, "loads.town.mw": 80}))
    assert hourly.prices.index.name == "hour"
    assert list(hourly.schedule)[:3] == ["asset", "hour", "scheduled_mw"]


def test_cleared_reserve_is_counted_as_energy():
    changes = {"market.clearing": "deterministic", "market.reserve": {"mw": 10}}
    changes |= {"loads.town.mw": 80, "generators.coal.reserve_price": {"up": 2}}
    summary = clear(load_case(CASE, changes)).summary()
    assert summary["reserve_mwh"]["up"] == pytest.approx(10 * 24)
    assert summary["objective"] == pytest.approx(24 * (80 * 20 + 10 * 2))
