# Both costs have a kink at the equilibrium, (0.3, 0.6).
simulator:
  python: ../../../simulators/benchmark_games.py:kink
players:
  - {name: a, actions: 30, variables: {x1: {min: 0, max: 1}}}
  - {name: b, actions: 30, variables: {x2: {min: 0, max: 1}}}
budget: 30
