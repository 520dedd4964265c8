# The saddle, with noise that varies over the box.
simulator:
  python: ../../../simulators/benchmark_games.py:noisy_saddle
players:
  - {name: a, actions: 30, variables: {x1: {min: 0, max: 1}}}
  - {name: b, actions: 30, variables: {x2: {min: 0, max: 1}}}
budget: 60
