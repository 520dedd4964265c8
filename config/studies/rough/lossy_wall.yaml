# A steep wall with skewed noise.
simulator:
  python: ../../../simulators/rough_games.py:lossy_wall
players:
  - {name: a, variables: {x1: {min: 0, max: 6}}}
  - {name: b, variables: {x2: {min: 0, max: 6}}}
budget: 40
