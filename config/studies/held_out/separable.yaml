# A polynomial game that is not zero-sum.
simulator:
  python: ../../../simulators/published_games.py:separable
players:
  - {name: a, variables: {x1: {min: -1, max: 1}}}
  - {name: b, variables: {x2: {min: -1, max: 1}}}
equilibrium: mixed
budget: 40
