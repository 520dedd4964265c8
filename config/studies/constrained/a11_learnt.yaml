# Every (t, 1 - t) with t from 0.5 is an equilibrium.
simulator:
  python: ../../../simulators/constrained_games.py:a11
players:
  - {name: a, variables: {x1: {min: 0, max: 1}}}
  - {name: b, variables: {x2: {min: 0, max: 1}}}
constraints:
  - total <= 1
budget: 40
