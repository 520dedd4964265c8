# A kink under noise.
simulator:
  python: ../../../simulators/rough_games.py:overage
players:
  - {name: a, variables: {x1: {min: 0, max: 10}}}
  - {name: b, variables: {x2: {min: 0, max: 10}}}
budget: 40
