# Random costs: the first instance in two variables that has a pure equilibrium.
simulator:
  python: ../../../simulators/benchmark_games.py:gp_sample
  parameters: {instance: 0}
players:
  - {name: a, actions: 31, variables: {x1: {min: 0, max: 1}}}
  - {name: b, actions: 31, variables: {x2: {min: 0, max: 1}}}
budget: 30
