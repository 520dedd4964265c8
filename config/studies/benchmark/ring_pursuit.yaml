# Three players with no pure equilibrium.
simulator:
  python: ../../../simulators/benchmark_games.py:ring_pursuit
players:
  - {name: a, actions: 7, variables: {x1: {min: 0, max: 1}}}
  - {name: b, actions: 7, variables: {x2: {min: 0, max: 1}}}
  - {name: c, actions: 7, variables: {x3: {min: 0, max: 1}}}
equilibrium: mixed
budget: 85
