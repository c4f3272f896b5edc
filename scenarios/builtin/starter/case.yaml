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
