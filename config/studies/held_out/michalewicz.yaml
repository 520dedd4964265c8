# Twenty-four local minima in four variables.
simulator:
  python: ../../../simulators/minima_games.py:michalewicz
players:
  - {name: a, variables: {xa: {min: 0, max: 1, size: 4}}}
  - {name: b, variables: {xb: {min: 0, max: 1, size: 4}}}
tolerance: 0.5%
budget: 160
