# Random costs: the first instance for three players that has a pure equilibrium.
simulator:
  python: ../../../simulators/benchmark_games.py:gp_sample
  parameters: {instance: 0, players: 3}
players:
  - {name: a, actions: 21, variables: {x1: {min: 0, max: 1}}}
  - {name: b, actions: 21, variables: {x2: {min: 0, max: 1}}}
  - {name: c, actions: 21, variables: {x3: {min: 0, max: 1}}}
budget: 45
