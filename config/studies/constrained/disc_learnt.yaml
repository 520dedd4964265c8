# A curved limit.
simulator:
  python: ../../../simulators/constrained_games.py:disc
players:
  - {name: a, variables: {x1: {min: 0, max: 1.5}}}
  - {name: b, variables: {x2: {min: 0, max: 1.5}}}
constraints:
  - stress <= 1
budget: 40
