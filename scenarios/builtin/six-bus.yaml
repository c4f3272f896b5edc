# Paterakis et al. 2015, Tables I-III. Block sizes, load buses and line limits are ours.
name: six-bus
description: Three units, a wind farm and a factory that sells reserve, after Paterakis et al. (2015).
market: {clearing: stochastic, network: real_time, value_of_lost_load: 1000, spillage_cost: 1000, spinning_minutes: 15, non_spinning_minutes: 30, gap: 0.0001}
scenario_probabilities: [0.2, 0.6, 0.2]
lines:
- {name: L1, from: 1, to: 2, reactance: 0.17, limit_mw: 200.0}
- {name: L2, from: 1, to: 4, reactance: 0.258, limit_mw: 200.0}
- {name: L3, from: 2, to: 3, reactance: 0.037, limit_mw: 200.0}
- {name: L4, from: 2, to: 4, reactance: 0.197, limit_mw: 200.0}
- {name: L5, from: 3, to: 6, reactance: 0.018, limit_mw: 200.0}
- {name: L6, from: 4, to: 5, reactance: 0.037, limit_mw: 200.0}
- {name: L7, from: 5, to: 6, reactance: 0.14, limit_mw: 200.0}
generators:
- name: U1
  bus: 1
  min_mw: 100
  blocks:
  - {mw: 68.5, price: 29.0}
  - {mw: 68.5, price: 30.0}
  - {mw: 68.5, price: 31.0}
  - {mw: 68.5, price: 32.0}
  start_cost: 46600
  min_up_h: 8
  min_down_h: 4
  ramp_mw_per_min: 2
  initial_mw: 120
  initial_h: 20
  stop_cost: 20000
  reserve_price: {up: 8, down: 8}
- name: U2
  bus: 2
  min_mw: 200
  blocks:
  - {mw: 94.5, price: 55.0}
  - {mw: 94.5, price: 55.833}
  - {mw: 94.5, price: 56.667}
  - {mw: 94.5, price: 57.5}
  start_cost: 16012
  min_up_h: 4
  min_down_h: 3
  ramp_mw_per_min: 24
  initial_mw: 200
  initial_h: 20
  stop_cost: 10000
  reserve_price: {up: 8, down: 8}
- name: U3
  bus: 6
  min_mw: 63
  blocks:
  - {mw: 38.0, price: 85.0}
  - {mw: 38.0, price: 88.333}
  - {mw: 38.0, price: 91.667}
  - {mw: 38.0, price: 95.0}
  start_cost: 2568
  min_up_h: 1
  min_down_h: 1
  ramp_mw_per_min: 8
  initial_mw: 0
  initial_h: -6
  stop_cost: 1000
  reserve_price: {up: 8, down: 8, non_spinning: 5}
wind_farms:
- name: W1
  bus: 4
  capacity_mw: 100
  scenarios_mw:
  - [77, 70, 71, 60, 70, 75, 70, 73, 47, 55, 50, 53, 55, 49, 49, 53, 74, 79, 77, 77, 79, 74, 80, 66]
  - [59, 60, 57, 57, 50, 53, 57, 57, 38, 41, 41, 42, 45, 38, 36, 42, 59, 66, 63, 51, 47, 54, 65, 53]
  - [43, 46, 33, 40, 34, 40, 39, 39, 18, 22, 25, 33, 34, 30, 24, 28, 33, 25, 43, 34, 34, 33, 37, 45]
loads:
- name: town
  bus: 3
  mw: [136, 128, 120, 112, 104, 112, 120, 160, 188, 200, 236, 244, 276, 284, 272, 264, 248, 256, 260, 280, 276, 216, 156, 116]
- name: lse
  bus: 4
  mw: [34, 32, 30, 28, 26, 28, 30, 40, 47, 50, 59, 61, 69, 71, 68, 66, 60, 64, 65, 70, 69, 54, 39, 29]
  band: {share: 0.05, utility: 50, reserve_price: 50}
industries:
- name: plant
  bus: 5
  base_mw: [30, 30, 30, 30, 30, 30, 30, 60, 60, 60, 60, 60, 60, 60, 50, 50, 50, 40, 40, 40, 30, 30, 30, 30]
  groups:
  - - {name: g1p1, block_mw: 2, blocks: 4, max_per_hour: 2, max_h: 2}
    - name: g1p2
      block_mw: 2
      blocks: 6
      max_per_hour: 2
      max_h: 4
      wait_h: [0, 0]
  - - {name: g2p1, block_mw: 2, blocks: 10, max_per_hour: 10, max_h: 24, interruptible: true}
  - - {name: g3p1, block_mw: 2, blocks: 4, max_per_hour: 2, max_h: 3}
    - name: g3p2
      block_mw: 2
      blocks: 6
      max_per_hour: 6
      max_h: 10
      wait_h: [2, 5]
  reserve_price: 0.5
