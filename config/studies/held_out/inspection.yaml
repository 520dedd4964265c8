# Best replies go in circles.
simulator:
  python: ../../../simulators/held_out_games.py:inspection
players:
  - {name: a, variables: {x1: {min: 0, max: 1}}}
  - {name: b, variables: {x2: {min: 0, max: 1}}}
equilibrium: mixed
budget: 60
