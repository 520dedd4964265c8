# No constraint is shared, so any of its four equilibria will do.
simulator:
  python: ../../../simulators/constrained_games.py:four_equilibria
players:
  - {name: a, variables: {x1: {min: -4, max: 4}}, constraints: [x1 + x2 <= 1]}
  - {name: b, variables: {x2: {min: -4, max: 4}}, constraints: [2 * x1 + x2 <= 2]}
budget: 30
