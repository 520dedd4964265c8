# Two of three firms stop at a kink.
simulator:
  python: ../../../simulators/rough_games.py:capacity
players:
  - {name: a, variables: {x1: {min: 0, max: 12}}}
  - {name: b, variables: {x2: {min: 0, max: 12}}}
  - {name: c, variables: {x3: {min: 0, max: 12}}}
budget: 60
