# At the answer, the second player has one feasible move.
simulator:
  python: ../../../simulators/constrained_games.py:a17
players:
  - {name: a, variables: {x1: {min: 0, max: 30}, x2: {min: 0, max: 30}}}
  - {name: b, variables: {x3: {min: 0, max: 30}}}
constraints:
  - x1 + 2 * x2 - x3 <= 14
  - 3 * x1 + 2 * x2 + x3 <= 30
budget: 45
