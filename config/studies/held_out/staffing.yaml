# Whole numbers.
simulator:
  python: ../../../simulators/held_out_games.py:staffing
players:
  - {name: a, variables: {x1: {min: 1, max: 20, integer: true}}}
  - {name: b, variables: {x2: {min: 1, max: 20, integer: true}}}
  - {name: c, variables: {x3: {min: 1, max: 20, integer: true}}}
budget: 45
