# The same brands, with the noise of a sample of shoppers.
simulator:
  python: ../../../simulators/held_out_games.py:logit_prices
players:
  - {name: a, variables: {x1: {min: 1, max: 8}}}
  - {name: b, variables: {x2: {min: 1, max: 8}}}
  - {name: c, variables: {x3: {min: 1, max: 8}}}
budget: 90
