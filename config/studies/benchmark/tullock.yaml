# An asymmetric Tullock contest. The equilibrium is (4/9, 2/9).
simulator:
  python: ../../../simulators/benchmark_games.py:tullock
  parameters: {prizes: [2, 1]}
players:
  - {name: a, actions: 31, variables: {x1: {min: 0.01, max: 1}}}
  - {name: b, actions: 31, variables: {x2: {min: 0.01, max: 1}}}
budget: 30
