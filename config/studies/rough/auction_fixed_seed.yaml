# The auction with one sample of values for every call.
simulator:
  python: ../../../simulators/rough_games.py:auction_fixed_seed
players:
  - {name: a, variables: {x1: {min: 0.1, max: 1}}}
  - {name: b, variables: {x2: {min: 0.1, max: 1}}}
  - {name: c, variables: {x3: {min: 0.1, max: 1}}}
budget: 60
