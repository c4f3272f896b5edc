"""A small commented case with its CSV files, for users to edit."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from market.core.errors import InputError
from market.core.time_axis import HOURS_A_DAY
from scenarios.reference import schema_text
from scenarios.uncertainty import Weather, synthetic_wind

_CASE = """\
# yaml-language-server: $schema=case.schema.json
# Check it with `meltemi check case.yaml`, and run it with `meltemi simulate case.yaml`.
# All of its data are made up. Paths are relative to this file.
description: Three buses, three units, a wind farm, a battery and flexible demand.
start: 2024-01-29        # the four weeks of series before it show how wrong forecasts are
days: 3                  # series.csv has 14 days from the start
seed: 1

market:
  clearing: stochastic   # or deterministic, auction, or replay with `prices`
  network: both          # where line limits bind: none, real_time or both
  effort: exact          # prove each day's cost to within 0.1 %; fast suits long runs
  value_of_lost_load: 1000
  look_ahead_h: 0        # hours after midnight that the clearing also plans

operator:
  scenarios: 5           # wind scenarios, made each day from past forecast errors
  risk: {alpha: 0.8, beta: 0}   # beta is the weight of the worst 1 - alpha of outcomes

# A list can be a table in a CSV, Excel or Parquet file. Without lines there is one market.
lines: {file: lines.csv}
generators: {file: units.csv}

# A series is one number, a list of 24 values, or a column of a file.
# `meltemi series series.csv --column load` shows how a file is understood.
loads:
  - name: city
    bus: South
    mw: {file: series.csv, column: load}

wind_farms:
  - name: ridge
    bus: North
    capacity_mw: 150
    forecast_mw: {file: series.csv, column: wind_forecast}
    actual_mw: {file: series.csv, column: wind_actual}

aggregators:
  - name: homes
    bus: East
    mw: {file: series.csv, column: load, scale: 0.25}
    # A fifth of this load can be cut as reserve. The energy returns within the day.
    reserve: {up_share: 0.2, down_share: 0.2, capacity_price: 2, energy_price: 30}

storage:
  - name: battery
    bus: South
    power_mw: 20
    energy_mwh: 80
    charge_efficiency: 0.93
    discharge_efficiency: 0.93

# Owners offer their true costs unless they have a strategy. `meltemi list` shows them all.
agents:
  battery: {strategy: truthful}   # self_scheduled trades on its own price forecast
"""
_UNITS = """\
name,owner,bus,max_mw,price,min_mw,start_cost,min_up_h,initial_mw,reserve_price.up,reserve_price.down
coal,Alder,North,180,28,70,4000,8,120,6,4
gas,Birch,East,160,52,40,1200,3,0,5,3
peaker,Birch,South,90,95,0,100,1,0,3,2
"""
_LINES = """\
from,to,reactance,limit_mw
North,South,0.1,190
North,East,0.1,190
East,South,0.1,190
"""
_FIRST_HOUR, _DAYS = datetime(2024, 1, 1), 42


def write_starter(folder: Path) -> list[Path]:
    """The files written, the case first. Nothing is overwritten, and a failure leaves none."""
    texts = {"case.yaml": _CASE, "units.csv": _UNITS, "lines.csv": _LINES}
    texts |= {"series.csv": _series(), "case.schema.json": schema_text()}
    written: list[Path] = []
    try:
        if taken := [name for name in texts if (folder / name).exists()]:
            raise InputError(f"{folder}: already has {', '.join(taken)}; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            with (folder / name).open("x", encoding="utf-8") as file:
                written.append(folder / name)
                file.write(text)
    except OSError as error:
        for path in written:
            path.unlink()
        raise InputError(f"{folder}: cannot be written to: {error.strerror}") from None
    return written


def _series() -> str:
    forecast_mw, actual_mw = synthetic_wind({"ridge": (150.0, Weather())}, 1, 0, _DAYS)["ridge"]
    hours = np.arange(_DAYS * HOURS_A_DAY)
    angle, weekend = 2 * np.pi * hours / HOURS_A_DAY, hours // HOURS_A_DAY % 7 >= 5
    load_mw = (210 - 45 * np.cos(angle - 0.7) - 20 * np.cos(2 * angle - 1.2)) * (1 - 0.12 * weekend)
    rows = [
        f"{_FIRST_HOUR + timedelta(hours=t):%Y-%m-%d %H:%M},"
        f"{load_mw[t]:.1f},{forecast_mw[t]:.1f},{actual_mw[t]:.1f}"
        for t in hours.tolist()
    ]
    return "\n".join(["time,load,wind_forecast,wind_actual", *rows, ""])
