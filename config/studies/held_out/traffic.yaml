# Two players with three variables each.
simulator:
  python: ../../../simulators/held_out_games.py:traffic
players:
  - {name: a, variables: {xa: {min: 0, max: 1, size: 3}}}
  - {name: b, variables: {xb: {min: 0, max: 1, size: 3}}}
budget: 70
