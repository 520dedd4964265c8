# No pure equilibrium exists, on the grid or off it.
simulator:
  python: ../../../simulators/benchmark_games.py:pursuit
players:
  - {name: a, actions: 15, variables: {x1: {min: 0, max: 1}}}
  - {name: b, actions: 15, variables: {x2: {min: 0, max: 1}}}
budget: 30
