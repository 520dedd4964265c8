# P1 with constant noise.
simulator:
  python: ../../../simulators/benchmark_games.py:noisy_p1
players:
  - {name: a, actions: 31, variables: {x1: {min: -5, max: 10}}}
  - {name: b, actions: 31, variables: {x2: {min: 0, max: 15}}}
budget: 60
