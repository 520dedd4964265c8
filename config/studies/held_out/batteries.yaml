# Two players with twelve variables each.
simulator:
  python: ../../../simulators/held_out_games.py:batteries
players:
  - {name: a, variables: {xa: {min: -1, max: 1, size: 12}}}
  - {name: b, variables: {xb: {min: -1, max: 1, size: 12}}}
budget: 170
