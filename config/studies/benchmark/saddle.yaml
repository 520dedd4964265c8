# A coupled saddle on which best replies cycle. The equilibrium is (0.4, 0.6).
simulator:
  python: ../../../simulators/benchmark_games.py:saddle
players:
  - {name: a, actions: 30, variables: {x1: {min: 0, max: 1}}}
  - {name: b, actions: 30, variables: {x2: {min: 0, max: 1}}}
budget: 30
