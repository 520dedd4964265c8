# Random costs: the first instance with no pure equilibrium on this grid.
simulator:
  python: ../../../simulators/benchmark_games.py:gp_sample
  parameters: {instance: 16}
players:
  - {name: a, actions: 15, variables: {x1: {min: 0, max: 1}}}
  - {name: b, actions: 15, variables: {x2: {min: 0, max: 1}}}
equilibrium: mixed
budget: 56
