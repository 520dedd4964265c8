# A contest with noise of 0.01 that nashbo is not told about.
simulator:
  python: ../../../simulators/rough_games.py:undeclared
players:
  - {name: a, variables: {x1: {min: 0.05, max: 1}}}
  - {name: b, variables: {x2: {min: 0.05, max: 1}}}
  - {name: c, variables: {x3: {min: 0.05, max: 1}}}
budget: 60
