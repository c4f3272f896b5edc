# One asset of each kind, so that there is one offer of each kind.
name: interface
days: 2
seed: 3
market:
  mitigation: {offer_cap: 45}
  imbalance: {rule: dual}
lines:
- {name: tie, from: north, to: south, reactance: 0.1, limit_mw: 70.0}
generators:
- name: coal
  bus: north
  blocks:
  - {mw: 60.0, price: 20.0}
- name: gas
  bus: south
  blocks:
  - {mw: 60.0, price: 50.0}
wind_farms:
- name: wind
  bus: north
  capacity_mw: 40.0
  scenarios_mw:
  - [30.0, 20.0, 10.0]
  - [10.0, 30.0, 20.0]
loads:
- name: town
  bus: south
  mw: [40.0, 70.0, 80.0]
aggregators:
- name: pool
  bus: south
  mw: [10.0, 10.0, 10.0]
industries:
- name: mill
  bus: south
  groups:
  - - {name: melt, block_mw: 5.0, blocks: 2, max_per_hour: 1, max_h: 2}
storage:
- {name: battery, bus: south, power_mw: 5, energy_mwh: 10}
links:
- {name: cable, from: north, to: south, limit_mw: 5}
