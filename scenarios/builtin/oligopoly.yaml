name: oligopoly
description: >-
  Three thermal firms learn their markups in an hourly auction, beside a truthful fringe, a wind
  farm and an aggregator. The largest firm is pivotal on calm evenings.
days: 120
seed: 0

market:
  clearing: auction
  price_cap: 300
  value_of_lost_load: 3000

generators:
  - {name: north-coal, bus: 1, owner: north, blocks: [{mw: 150, price: 24}, {mw: 100, price: 28}]}
  - {name: north-gas, bus: 1, owner: north, blocks: [{mw: 100, price: 46}, {mw: 50, price: 52}]}
  - {name: harbour, bus: 1, owner: north, blocks: [{mw: 100, price: 40}, {mw: 50, price: 48}]}
  - {name: south-coal, bus: 1, owner: south, blocks: [{mw: 150, price: 26}, {mw: 50, price: 31}]}
  - {name: south-gas, bus: 1, owner: south, blocks: [{mw: 75, price: 44}, {mw: 50, price: 55}]}
  - {name: east-gas, bus: 1, owner: east, blocks: [{mw: 125, price: 38}, {mw: 75, price: 50}]}
  - {name: east-peaker, bus: 1, owner: east, blocks: [{mw: 50, price: 80}]}
  - {name: peakers, bus: 1, owner: fringe, blocks: [{mw: 50, price: 95}, {mw: 50, price: 130}]}

wind_farms:
  - {name: ridge, bus: 1, capacity_mw: 250, weather: {}}

loads:
  - name: city
    bus: 1
    mw: [340, 320, 310, 310, 320, 350, 410, 470, 510, 520, 520, 510,
         500, 490, 490, 500, 540, 590, 600, 580, 540, 480, 420, 370]

aggregators:
  - name: flex
    bus: 1
    mw: [230, 215, 205, 205, 215, 235, 275, 315, 340, 345, 345, 340,
         335, 325, 325, 335, 360, 395, 400, 385, 360, 320, 280, 245]
    reserve: {up_share: 0.1, down_share: 0.5, energy_price: 15, recovery_rate: 0.8}

agents:
  north: {strategy: bandit, markup: [0, 0.25, 0.5, 1, 2, 4, 12]}
  south: {strategy: bandit, markup: [0, 0.25, 0.5, 1, 2, 4, 12]}
  east: {strategy: bandit, markup: [0, 0.25, 0.5, 1, 2, 4, 12]}
  flex: {strategy: demand_bid}
