# One of two limits on pollution binds.
simulator:
  python: ../../../simulators/constrained_games.py:river_basin
players:
  - {name: a, variables: {x1: {min: 0, max: 100}}}
  - {name: b, variables: {x2: {min: 0, max: 100}}}
  - {name: c, variables: {x3: {min: 0, max: 100}}}
constraints:
  - upper <= 100
  - lower <= 100
budget: 60
