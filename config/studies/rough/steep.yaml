# Costs of 1 at the equilibrium, and of a million in a corner.
simulator:
  python: ../../../simulators/rough_games.py:steep
players:
  - {name: a, variables: {x1: {min: 0, max: 6}}}
  - {name: b, variables: {x2: {min: 0, max: 6}}}
budget: 40
