# A delay that grows steeply with the load.
simulator:
  python: ../../../simulators/rough_games.py:queue
players:
  - {name: a, variables: {x1: {min: 0.01, max: 1}}}
  - {name: b, variables: {x2: {min: 0.01, max: 1}}}
  - {name: c, variables: {x3: {min: 0.01, max: 1}}}
budget: 60
