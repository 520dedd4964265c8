# A false local equilibrium at (0.25, 0.4). The true one is (0.85, 0.7).
simulator:
  python: ../../../simulators/benchmark_games.py:decoy
players:
  - {name: a, actions: 30, variables: {x1: {min: 0, max: 1}}}
  - {name: b, actions: 30, variables: {x2: {min: 0, max: 1}}}
budget: 30
