"""Small systems in Egret's format. With Egret installed, this prints what its model finds:

python -m tests.importers.egret_models > tests/importers/files/egret-answers.json
"""

import json
import sys
from pathlib import Path

SAMPLE = Path(__file__).parent / "files" / "egret.json"


def series(*values):
    return {"data_type": "time_series", "values": list(values)}


def line_curve(price, kind="cost_curve"):
    points = [[10, 10 * price], [90, 90 * price]]
    return {"data_type": kind, f"{kind}_type": "piecewise", "values": points}


BATTERY = {
    "bus": "city",
    "energy_capacity": 60,
    "max_charge_rate": 25,
    "max_discharge_rate": 20,
    "charge_efficiency": 0.9,
    "discharge_efficienty": 0.95,
    "retention_rate_60min": 0.98,
    "initial_state_of_charge": 0.3,
    "end_state_of_charge": 0.4,
    "discharge_cost": 1.5,
} | {f"ramp_{to}_{way}_60min": 200 for to in ("up", "down") for way in ("input", "output")}
SHARES = {"data_type": "load_distribution_factor", "values": {"city": 0.6, "port": 0.4}}
VIRTUAL = {"generator_type": "virtual", "bus": "port", "p_min": -15, "p_max": 10}

CHANGES = {
    "plain": {},
    "another base": {"system.baseMVA": 50},
    "shift the other way": {"branch.hill-port.transformer_phase_shift": -1.5},
    "half hours": {"system.time_period_length_minutes": 30},
    "quarter hours": {
        "system.time_period_length_minutes": 15,
        "generator.gas.initial_status": -1.5,
        "generator.oil.min_up_time": 0.75,
        "storage.battery": BATTERY,
    },
    "cold start": {"generator.gas.initial_status": -9},
    "held off at first": {"generator.gas.min_down_time": 4, "generator.gas.startup_fuel": 40},
    "must run": {"generator.oil.fixed_commitment": 1},
    "outage": {"generator.gas.fixed_commitment": series(*[None] * 6, 0, 0)},
    "derated": {"generator.gas.p_max": series(90, 90, 90, 60, 60, 60, 90, 90)},
    "moving costs": {"generator.oil.p_cost": series(*map(line_curve, (9, 9, 20, 80) * 2))},
    "moving fuel price": {
        "generator.gas.p_fuel": line_curve(8, "fuel_curve"),
        "generator.gas.fuel_cost": series(2, 2, 3, 4, 5, 4, 3, 2),
        "generator.gas.startup_fuel": None,
    },
    "reserve": {"system.reserve_requirement": series(10, 60, 70, 70, 70, 90, 90, 10)},
    "spinning reserve": {
        "system.spinning_reserve_requirement": 18,
        "area.south": {"spinning_reserve_requirement": 9},
        "generator.gas.spinning_cost": 2,
    },
    "storage": {"storage.battery": BATTERY},
    "spread load": {"load.homes.bus": SHARES},
    "priced load": {"load.works.p_price": series(30, 30, 30, 30, 60, 60, 10, 10)},
    "virtual bids": {"generator.trader": VIRTUAL | {"p_cost": series(*range(20, 60, 5))}},
    "line out": {"branch.city-port.planned_outage": True},
    "snapshot": {
        "system.time_keys": None,
        "load.homes.p_load": 190,
        "generator.farm.p_max": 20,
        "generator.gas.p_cost": line_curve(33),
        "generator.farm.p_cost": line_curve(0),
        **{f"bus.{bus}": {"va": 0, "vm": 1} for bus in ("hill", "city", "port")},
        **{f"generator.{unit}.pg": 10 for unit in ("coal", "gas", "oil", "farm")},
        **{f"load.{load}.q_load": 0 for load in ("homes", "works")},
    },
}


def model(changes):
    """The sample, with values set by their paths. None removes one."""
    data = json.loads(SAMPLE.read_text(encoding="utf-8"))
    for path, value in json.loads(json.dumps(changes)).items():
        *parents, key = path.split(".")
        place = data if parents[0] == "system" else data["elements"]
        for parent in parents:
            place = place.setdefault(parent, {})
        place[key] = value
        if value is None:
            del place[key]
    return data


def egret_cost(data):
    """The optimum of Egret's default unit commitment, or of its DC OPF times 24."""
    import pyomo.environ as pyo
    from egret.data.model_data import ModelData
    from egret.models.dcopf import create_btheta_dcopf_model
    from egret.models.unit_commitment import create_tight_unit_commitment_model

    if "time_keys" in data["system"]:
        options = {"ptdf_options": {"lazy": False}}
        built, hours = create_tight_unit_commitment_model(ModelData(data), **options), 1
    else:
        built, hours = create_btheta_dcopf_model(ModelData(data))[0], 24
    pyo.SolverFactory("highs").solve(built, options={"mip_rel_gap": 1e-9})
    return hours * pyo.value(next(built.component_data_objects(pyo.Objective, active=True)))


if __name__ == "__main__":
    printed, sys.stdout = sys.stdout, sys.stderr  # Egret logs to standard output
    costs = {name: round(egret_cost(model(changes)), 4) for name, changes in CHANGES.items()}
    print(json.dumps(costs, indent=1), file=printed)
