# Four local minima in six variables.
simulator:
  python: ../../../simulators/minima_games.py:hartmann
players:
  - {name: a, variables: {xa: {min: 0, max: 1, size: 6}}}
  - {name: b, variables: {xb: {min: 0, max: 1, size: 6}}}
tolerance: 0.5%
budget: 180
