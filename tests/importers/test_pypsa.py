"""PyPSA networks against PyPSA's own objective and prices."""

import json
import sys

import numpy as np
import pytest
from pytest import approx

from simulation import clear, simulate
from tests.importers import networks
from tests.importers.samples import FILES, edited

RECORDED = json.loads((FILES / "pypsa-answer.json").read_text(encoding="utf-8"))
"""What PyPSA 1.4.0 gave for files/pypsa, the export of `networks.stored(hours=6)`."""


@pytest.fixture
def exported(tmp_path):
    pytest.importorskip("pypsa")

    def export(network):
        network.export_to_csv_folder(tmp_path / "network")
        return tmp_path / "network"

    return export


@pytest.fixture
def no_pypsa(monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)


def objective(case):
    return clear(case).summary()["objective"]


def test_a_folder_gives_the_recorded_answer_without_pypsa(imported, no_pypsa):
    case, notes = imported("pypsa", FILES / "pypsa")
    day = clear(case)
    assert day.summary()["objective"] == approx(RECORDED["objective"], 1e-9)
    for bus, prices in RECORDED["prices"].items():
        assert day.prices[bus].tolist() == approx(prices, abs=1e-5)
    assert "not active (closed)" in notes
    assert "attributes" not in notes


def test_objective_and_prices_are_those_of_pypsa(imported, exported):
    network = networks.stored(seed=1)
    case, _ = imported("pypsa", exported(network))
    (cost, prices), day = networks.solve(network), clear(case)
    assert day.summary()["objective"] == approx(cost, 1e-9)
    assert day.prices[prices.columns].to_numpy() == approx(prices.to_numpy(), abs=1e-5)
    assert simulate(case).summary()["audit_failures"] == 0


def test_commitment_from_netcdf(imported, exported, tmp_path):
    network = networks.committed(seed=2, hours=12)
    network.export_to_netcdf(tmp_path / "network.nc")
    case, _ = imported("pypsa", tmp_path / "network.nc")
    assert objective(case) == approx(networks.solve(network)[0], 1e-6)


def test_a_solved_network_brings_its_sizes_and_cyclic_levels(imported, exported):
    network = networks.stored(seed=3, hours=12)
    network.storage_units["cyclic_state_of_charge"] = True
    network.stores["e_cyclic"] = True
    network.generators.loc["peak", ["p_nom_extendable", "capital_cost"]] = True, 5
    network.add("Generator", "fixed", bus="east", p_nom=9, p_set=4, marginal_cost=200)
    network.add("Generator", "steps", bus="town", p_nom=40, marginal_cost={0: 0, 0.5: 9, 1: 55})
    kind = "160 MVA 380/110 kV"
    network.add("Transformer", "t3", bus0="north", bus1="town", type=kind, tap_position=2)
    cost = networks.solve(network)[0] - 5 * network.generators.p_nom_opt["peak"]
    case, notes = imported("pypsa", exported(network))
    assert objective(case) == approx(cost, 1e-8)
    assert "keep their p_nom_opt (peak)" in notes
    assert "attributes" not in notes
    assert "files" not in notes


def test_weighted_snapshots_become_dated_days(imported, exported):
    network = networks.meshed(seed=4, hours=16, freq="3h")
    network.snapshot_weightings.loc[:, :] = 3.0
    case, _ = imported("pypsa", exported(network), "--daily")
    (cost, prices), run = networks.solve(network), simulate(case)
    assert run.summary()["total_cost"] == approx(cost, 1e-8)
    assert run.days.date.tolist() == ["2024-03-01", "2024-03-02"]
    assert run.prices.query("bus == '007'").day_ahead.values == approx(
        np.repeat(prices["007"].values, 3)
    )


def test_what_has_no_place_in_a_case_is_told(imported, tmp_path):
    source = edited(tmp_path, "pypsa/links.csv", {"marginal_cost": "ramp_limit_up"})
    (source / "global_constraints.csv").write_text("name,constant\nco2,5\n")
    (source / "processes.csv").write_text("name,bus0\nboiler,town\n")
    (source / "lines-s_max_pu.csv").write_text(",local\n" + "0,1\n1,1\n2,1\n3,0.5\n4,1\n5,1\n")
    _, notes = imported("pypsa", source)
    for told in ("of links (ramp_limit_up)", "(co2)", "(processes.csv)", "mean over time (local)"):
        assert told in notes


def test_series_may_be_in_any_order_and_letter_case(imported, tmp_path):
    file = edited(tmp_path, "pypsa/loads-p_set.csv", {}) / "loads-p_set.csv"
    header, *rows = file.read_text().splitlines()
    file.write_text("\n".join([header.upper(), *reversed(rows)]))
    assert imported("pypsa", file.parent)[0].loads == imported("pypsa", FILES / "pypsa")[0].loads


@pytest.mark.parametrize(
    ("file", "changes", "message"),
    [
        ("generators.csv", {"coal,north": "coal,nowhere"}, "row 2, bus: bus nowhere is not in"),
        ("generators.csv", {"gas,": "coal,"}, "'coal' appears twice"),
        ("generators.csv", {"400.0": "much"}, "row 2, p_nom: 'much'"),
        ("lines.csv", {"4-bundle": "9-bundle"}, "row 4, type"),
        ("loads-p_set.csv", {"\n2,": "\n2,x"}, "loads-p_set.csv, row 4, column 2"),
        ("loads-p_set.csv", {"0,122.772": "0,"}, "row 2, column 2: is empty"),
        ("loads-p_set.csv", {"east": "west"}, "'west' names no component"),
        ("snapshots.csv", {"\n5,": "\n6,2025-01-01,1,1,1\n5,"}, "6 rows for 7 snapshots"),
        ("snapshots.csv", {"snapshot": "period"}, "investment periods"),
    ],
)
def test_bad_folders_are_refused_with_their_place(refused, tmp_path, file, changes, message):
    assert message in refused("pypsa", edited(tmp_path, f"pypsa/{file}", changes))


def test_netcdf_without_pypsa_says_what_to_do(refused, tmp_path, no_pypsa):
    (tmp_path / "network.nc").write_bytes(b"CDF")
    assert "pip install pypsa" in refused("pypsa", tmp_path / "network.nc")
