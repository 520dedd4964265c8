# A narrow, curved valley.
simulator:
  python: ../../../simulators/minima_games.py:rosenbrock
players:
  - {name: a, variables: {xa: {min: 0, max: 1, size: 4}}}
  - {name: b, variables: {xb: {min: 0, max: 1, size: 4}}}
budget: 120
