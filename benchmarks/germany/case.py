"""Our case of Germany, from the inputs of flexABLE and AMIRIS. It reads no real price."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from scenarios.case.saving import as_yaml

SERIES, CLOCK = "series.csv", "UTC+1"
HOURS = 8760
AMIRIS = "amiris4-germany-2019-partial"
AMIRIS_FUELS = {"uranium": "nuclear", "lignite": "lignite", "hard coal": "hard_coal"}
AMIRIS_FUELS |= {"natural gas": "natural_gas"}
CARRIERS = {
    "WindOn": ("wind_farms", "onshore wind", "Wind Onshore [MW]"),
    "WindOff": ("wind_farms", "offshore wind", "Wind Offshore [MW]"),
    "PV": ("renewables", "solar", "Solar [MW]"),
    "RunOfRiver": ("renewables", "hydro", "Water [MW]"),
    "Biogas": ("renewables", "biomass", "Biomass [MW]"),
}
"""By AMIRIS's name: our section and technology, and flexABLE's column."""


def write_case(markets: Path, folder: Path, year: int = 2019, weekly: bool = False) -> Path:
    """Support is known for 2019 only, and 2018 borrows it.

    `weekly` adds AMIRIS's outages and must-run, with which even the fitted weeks come out worse.
    """
    source, series = markets / f"flexable-germany-{year}", dict[str, Any]()

    def column(name: str, values: Any, scale: float = 1.0) -> dict[str, Any]:
        series[name] = np.asarray(values)
        stated = {"file": SERIES, "column": name, "timezone": CLOCK}
        return stated | ({"scale": round(scale, 8)} if scale != 1 else {})

    prices, trade = _hourly(source / "Fuel.csv.gz"), _hourly(source / "CBT_DE.csv.gz")
    plants = pd.read_csv(source / "FPP_DE.csv", encoding="latin-1")
    factors = pd.read_csv(source / "EmissionFactors.csv", index_col=0)["emissions"]
    stores = pd.read_csv(source / "STO_DE.csv")
    case: dict[str, Any] = {
        "name": f"germany-{year}",
        "start": f"{year}-01-01",
        "days": HOURS // 24,
        "market": {"clearing": "auction", "price_floor": -500, "value_of_lost_load": 3000},
        "fuels": [
            {
                "name": name,
                "price": column(name, prices[name]),
                "co2_t_per_mwh": float(factors[name]),
            }
            for name in sorted(set(plants["fuel"]))
        ],
        "co2": {"price": column("co2", prices["co2"])},
        "technologies": [],
        "loads": [
            {"name": "demand", "mw": column("demand", _hourly(source / "IED_DE.csv.gz")["demand"])}
        ],
        "neighbours": [
            {"name": "exchanges", "export_mw": column("exports", trade["Export"] - trade["Import"])}
        ],
        "generators": [_unit(row) for row in _named(plants).itertuples()],
        "storage": [_store(row) for row in _named(stores).itertuples()],
        "agents": {
            owner: {"strategy": "cycling"} for owner in sorted(set(_named(plants)["company"]))
        },
    }
    for technology, fuel in plants.groupby("technology")["fuel"].first().items():
        shares = {
            f"{kind}_share": column(f"{fuel} {kind}", _weekly(markets, AMIRIS_FUELS[fuel], kind))
            for kind in ("outage", "must_run")
            if weekly and fuel in AMIRIS_FUELS
        }
        case["technologies"].append({"name": technology} | shares)
    output = _hourly(source / "FES_DE.csv.gz")
    for carrier, farms in _supported_farms(markets).items():
        section, technology, header = CARRIERS[carrier]
        joint_mw = sum(farm["capacity_mw"] for farm in farms)
        for farm in farms:
            forecast = column(technology, output[header], farm["capacity_mw"] / joint_mw)
            own = {"owner": "renewables", "technology": technology, "forecast_mw": forecast}
            case.setdefault(section, []).append(farm | own)

    folder.mkdir(parents=True, exist_ok=True)
    times = pd.date_range(f"{year}-01-01", periods=HOURS, freq="h", name="time")
    pd.DataFrame(series, times).round(5).to_csv(folder / SERIES)
    (folder / "case.yaml").write_text(as_yaml(case), encoding="utf-8")
    return folder / "case.yaml"


def _hourly(path: Path) -> Any:
    quarters = pd.read_csv(path, index_col=0).iloc[: 4 * HOURS]
    return quarters.groupby(np.arange(4 * HOURS) // 4).mean()


def _weekly(markets: Path, fuel: str, kind: str) -> Any:
    rows = pd.read_csv(markets / AMIRIS / "timeseries" / f"{fuel}_{kind}.csv", sep=";", header=None)
    since = pd.to_datetime(rows[0], format="%Y-%m-%d_%H:%M:%S") - pd.Timestamp("2019-01-01")
    return np.interp(np.arange(HOURS), since / pd.Timedelta(hours=1), rows[1])


def _named(table: Any) -> Any:
    """Some plants share a name, and some have no company."""
    again = table.groupby("name").cumcount()
    names = table["name"].where(again == 0, table["name"] + " " + (again + 1).astype(str))
    return table.assign(name=names, company=table["company"].fillna(names).str.strip())


def _unit(row: Any) -> dict[str, Any]:
    return {
        "name": row.name,
        "owner": row.company,
        "technology": row.technology,
        "fuel": row.fuel,
        "efficiency": row.efficiency,
        "blocks": [{"mw": row.maxPower, "price": row.variableCosts}],
        "min_mw": row.minPower,
        "start_cost": round(row.warmStartCosts * row.maxPower, 2),
    }


def _store(row: Any) -> dict[str, Any]:
    return {
        "name": row.name,
        "owner": row.company,
        "power_mw": row.maxPower_discharge,
        "charge_mw": row.maxPower_charge,
        "energy_mwh": row.maxSOC,
        "charge_efficiency": row.efficiency_charge,
        "discharge_efficiency": row.efficiency_discharge,
        "price": row.variableCosts_charge + row.variableCosts_discharge,
    }


def _supported_farms(markets: Path) -> dict[str, list[dict[str, Any]]]:
    """AMIRIS's groups of farms by carrier, each with its capacity and its support."""
    text = (markets / AMIRIS / "agents" / "RenewablesAndPolicy.yaml").read_text(encoding="utf-8")
    agents = [agent.get("Attributes", {}) for agent in yaml.safe_load(text)["Agents"]]
    schemes = {
        each["PolicySet"]: {"scheme": "tariff", "price": each["FIT"]["TsFit"]}
        if "FIT" in each
        else {"scheme": "premium", "price": each["MPVAR"]["Lcoe"], "market_value": "month"}
        for agent in agents
        for each in agent.get("SetSupportData", ())
    }
    farms: dict[str, list[dict[str, Any]]] = {carrier: [] for carrier in CARRIERS}
    for agent in agents:
        if agent.get("EnergyCarrier") in farms:
            farm = {"name": agent["PolicySet"], "capacity_mw": agent["InstalledPowerInMW"]}
            support = schemes.get(agent["PolicySet"])
            farms[agent["EnergyCarrier"]].append(farm | ({"support": support} if support else {}))
    return farms
