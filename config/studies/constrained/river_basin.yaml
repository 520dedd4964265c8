# One of two limits on pollution binds.
simulator:
  python: ../../../simulators/constrained_games.py:river_basin
players:
  - {name: a, variables: {x1: {min: 0, max: 100}}}
  - {name: b, variables: {x2: {min: 0, max: 100}}}
  - {name: c, variables: {x3: {min: 0, max: 100}}}
constraints:
  - 3.25 * x1 + 1.25 * x2 + 4.125 * x3 <= 100
  - 2.2915 * x1 + 1.5625 * x2 + 2.8125 * x3 <= 100
budget: 45
