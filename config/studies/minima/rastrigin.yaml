# Eighty-one local minima in four variables.
simulator:
  python: ../../../simulators/minima_games.py:rastrigin
players:
  - {name: a, variables: {xa: {min: 0, max: 1, size: 4}}}
  - {name: b, variables: {xb: {min: 0, max: 1, size: 4}}}
tolerance: 0.05
budget: 160
