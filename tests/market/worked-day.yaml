name: worked-day
market: {clearing: deterministic, reserve: {mw: 10}, imbalance: factor}
generators:
- {name: coal, blocks: [{mw: 100, price: 20}], initial_mw: 60, reserve_price: {up: 2}}
- {name: gas, blocks: [{mw: 60, price: 50}], min_mw: 20, start_cost: 300, reserve_price: {up: 5}}
wind_farms:
- {name: wind, capacity_mw: 50, forecast_mw: [40, 20], actual_mw: [34, 20]}
loads:
- {name: town, mw: [80, 100], actual_mw: [80, 115]}
- {name: works, mw: [15, 50]}
