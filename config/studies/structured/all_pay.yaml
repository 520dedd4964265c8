# The costs jump where the bids tie, and the equilibrium has no atom.
simulator:
  python: ../../../simulators/published_games.py:all_pay
players:
  - {name: a, variables: {x1: {min: 0, max: 1}}}
  - {name: b, variables: {x2: {min: 0, max: 1}}}
equilibrium: mixed
budget: 60
