# Twelve alike players with two variables each.
simulator:
  python: ../../../simulators/held_out_games.py:security
players:
  - {name: firm, count: 12, variables: {prevention: {min: 0, max: 2}, recovery: {min: 0, max: 2}}}
budget: 50
