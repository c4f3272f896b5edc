name: stored
market: {value_of_lost_load: 300}
scenario_probabilities: [0.25, 0.75]
generators:
  - {name: coal, blocks: [{mw: 90, price: 30}], initial_mw: 50, reserve_price: {up: 6, down: 6}}
  - {name: gas, blocks: [{mw: 60, price: 80}], reserve_price: {up: 6, down: 6}}
wind_farms:
  - name: wind
    capacity_mw: 80
    scenarios_mw:
      - [10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10]
      - [40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40]
loads:
  - name: town
    mw: [70, 65, 65, 65, 65, 70, 80, 90, 95, 95, 95, 95, 95, 100, 120, 110, 100, 75, 95, 100, 120, 110, 100, 75]
programs:
  - {name: time of use, base_price: 50, tariff: {low: 35, peak: 75}}
  - {name: flat, base_price: 50}
