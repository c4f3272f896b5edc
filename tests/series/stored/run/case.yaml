format: 1
name: july
market: {clearing: deterministic}
generators:
- name: plant
  blocks:
  - {mw: 130.0, price: 30.0}
  - {mw: 200.0, price: 45.0}
  min_up_h: 2
wind_farms:
- name: ridge
  capacity_mw: 40.0
  forecast_mw: {file: ../series.csv, column: wind, timezone: Europe/Athens}
loads:
- name: town
  mw: {file: ../series.csv, column: load, timezone: Europe/Berlin}
