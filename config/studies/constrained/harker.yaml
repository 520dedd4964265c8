# The constraint is slack at the answer, and other equilibria lie along it.
simulator:
  python: ../../../simulators/constrained_games.py:harker
players:
  - {name: a, variables: {x1: {min: 0, max: 10}}}
  - {name: b, variables: {x2: {min: 0, max: 10}}}
constraints:
  - x1 + x2 <= 15
budget: 30
