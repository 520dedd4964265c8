# Three brands set prices.
simulator:
  python: ../../../simulators/held_out_games.py:exact_prices
players:
  - {name: a, actions: 21, variables: {x1: {min: 1, max: 8}}}
  - {name: b, actions: 21, variables: {x2: {min: 1, max: 8}}}
  - {name: c, actions: 21, variables: {x3: {min: 1, max: 8}}}
budget: 45
