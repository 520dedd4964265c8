# Two players with six variables each.
simulator:
  python: ../../../simulators/held_out_games.py:liquidation
players:
  - {name: a, variables: {xa: {min: 0, max: 0.6, size: 6}}}
  - {name: b, variables: {xb: {min: 0, max: 0.6, size: 6}}}
budget: 100
