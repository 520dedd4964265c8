# At the answer, the second player has one feasible move.
simulator:
  python: ../../../simulators/constrained_games.py:a17
players:
  - {name: a, variables: {x1: {min: 0, max: 30}, x2: {min: 0, max: 30}}}
  - {name: b, variables: {x3: {min: 0, max: 30}}}
constraints:
  - first <= 14
  - second <= 30
budget: 60
