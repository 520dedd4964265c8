# Eight local minima in three variables.
simulator:
  python: ../../../simulators/minima_games.py:styblinski_tang
players:
  - {name: a, variables: {xa: {min: 0, max: 1, size: 3}}}
  - {name: b, variables: {xb: {min: 0, max: 1, size: 3}}}
tolerance: 0.5%
budget: 90
