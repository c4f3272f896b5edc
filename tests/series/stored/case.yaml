name: july
market: {clearing: deterministic}
generators:
  - {name: plant, min_up_h: 2, blocks: [{mw: 130, price: 30}, {mw: 200, price: 45}]}
wind_farms:
  - {name: ridge, capacity_mw: 40, forecast_mw: {file: series.csv, column: wind, timezone: Europe/Athens}}
loads:
  - {name: town, mw: {file: series.csv, column: load, timezone: Europe/Berlin}}
