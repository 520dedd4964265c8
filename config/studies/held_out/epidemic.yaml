# Two players with four variables each.
simulator:
  python: ../../../simulators/held_out_games.py:epidemic
players:
  - {name: a, variables: {xa: {min: 0, max: 0.8, size: 4}}}
  - {name: b, variables: {xb: {min: 0, max: 0.8, size: 4}}}
budget: 90
