description: >-
  A made-up windy island: learning firms, two aggregators competing for wind contracts, a mill,
  a battery and a risk-averse operator.
days: 90
seed: 1

market:
  clearing: stochastic
  gap: 0.005
  # Deviations are dear, which is what makes a contract worth having.
  imbalance: {rule: worst, surplus_factor: 0.55, deficit_factor: 1.5}
operator:
  risk: {alpha: 0.8, beta: 0.3}
  scenarios: 5
# The fee is near what a call costs the aggregators, so they risk little on how much is called.
contracts: {rule: adaptive, term_days: 1, activation_fee: 8}

agents:
  Northwind: {strategy: learning}
  Seabreeze: {strategy: quantile}
  Harbour Power: {strategy: best_response}
  Valley Energy: {strategy: best_response}
  HomeFlex: {strategy: paired}
  WorkFlex: {strategy: adaptive}
  Mill: {strategy: flexible}

# The wind is in the north and on the coast, and the line to the city is too small for a gale.
lines:
  - {from: north, to: city, reactance: 0.10, limit_mw: 105}
  - {from: north, to: coast, reactance: 0.12, limit_mw: 220}
  - {from: coast, to: city, reactance: 0.08, limit_mw: 300}
  - {from: coast, to: valley, reactance: 0.10, limit_mw: 220}
  - {from: valley, to: city, reactance: 0.06, limit_mw: 300}

wind_farms:
  - {name: Ridge, owner: Northwind, bus: north, capacity_mw: 140, weather: {forecast_error: 0.11}}
  - {name: Cape, owner: Seabreeze, bus: coast, capacity_mw: 100, weather: {forecast_error: 0.11}}
  - {name: Moor, owner: Moor Cooperative, bus: north, capacity_mw: 110, weather: {}}

generators:
  - &steam
    name: Steam 1
    owner: Island Generation
    bus: valley
    blocks: [{mw: 70, price: 22}, {mw: 40, price: 27}]
    min_mw: 30
    start_cost: 900
    min_up_h: 6
    min_down_h: 4
    ramp_mw_per_min: 2
    initial_mw: 70
    reserve_price: {up: 4, down: 2}
  - {<<: *steam, name: Steam 2, owner: Valley Energy, blocks: [{mw: 60, price: 25}, {mw: 40, price: 31}]}
  - &cycle
    name: Gas 1
    owner: Harbour Power
    bus: coast
    blocks: [{mw: 55, price: 34}, {mw: 35, price: 40}]
    min_mw: 20
    start_cost: 300
    min_up_h: 3
    min_down_h: 2
    ramp_mw_per_min: 3
    initial_mw: 40
    reserve_price: {up: 3, down: 2}
  - {<<: *cycle, name: Gas 2, owner: Island Generation, bus: city, blocks: [{mw: 55, price: 37}, {mw: 35, price: 44}]}
  - {<<: *cycle, name: Gas 3, owner: City Works, bus: city, blocks: [{mw: 50, price: 42}, {mw: 30, price: 49}]}
  - &engine
    name: Engine 1
    owner: Harbour Power
    bus: city
    blocks: [{mw: 35, price: 53}, {mw: 25, price: 60}]
    min_mw: 5
    start_cost: 40
    ramp_mw_per_min: 5
    reserve_price: {up: 3, down: 2, non_spinning: 2}
  - {<<: *engine, name: Engine 2, owner: Valley Energy, bus: valley, blocks: [{mw: 35, price: 57}, {mw: 25, price: 66}]}
  - {<<: *engine, name: Engine 3, owner: City Works, blocks: [{mw: 40, price: 70}, {mw: 30, price: 78}]}
  - {<<: *engine, name: Turbine, owner: Island Generation, blocks: [{mw: 110, price: 90}]}

loads:
  - name: City
    bus: city
    mw: [150, 142, 138, 136, 138, 148, 174, 204, 222, 228, 230, 232,
         228, 224, 222, 224, 236, 256, 264, 256, 238, 214, 188, 164]
  - name: Port
    bus: coast
    mw: [40, 40, 40, 40, 42, 46, 52, 58, 60, 60, 60, 60, 60, 60, 60, 60, 58, 56, 52, 48, 46, 44, 42, 40]

aggregators:
  - name: HomeFlex
    bus: city
    mw: [62, 56, 53, 52, 54, 62, 82, 98, 94, 86, 84, 86,
         88, 84, 84, 90, 106, 126, 134, 130, 118, 102, 86, 72]
    reserve: {up_share: 0.15, down_share: 0.2, capacity_price: 1, energy_price: 9, recovery_rate: 0.9}
    customers:
      classes:
        - {name: residential, share: 3, first_reward: 3, last_reward: 15, participation: 0.8, participation_spread: 0.1}
        - {name: commercial, share: 1, first_reward: 4, last_reward: 14}
  - name: WorkFlex
    bus: valley
    mw: [52, 50, 50, 50, 52, 60, 78, 98, 110, 114, 116, 116,
         112, 114, 114, 112, 106, 94, 80, 70, 64, 60, 56, 54]
    reserve: {up_share: 0.15, down_share: 0.15, capacity_price: 1, energy_price: 10, recovery_rate: 0.9}
    customers:
      classes:
        - {name: commercial, share: 1, first_reward: 4, last_reward: 18}
        - {name: industrial, share: 2, first_reward: 3, last_reward: 15}

industries:
  - name: Mill
    bus: valley
    base_mw: 10
    # It grinds into a silo, so it may stop and start at any hour, and standing by costs it little.
    reserve_price: 0.25
    groups:
      - - {name: grinding, block_mw: 5, blocks: 16, max_per_hour: 2, max_h: 24, interruptible: true}
      - - {name: drying, block_mw: 4, blocks: 6, max_per_hour: 2, max_h: 4}

storage:
  - {name: Battery, bus: north, power_mw: 20, energy_mwh: 60}
