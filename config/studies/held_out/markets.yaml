# Three players with four variables each.
simulator:
  python: ../../../simulators/held_out_games.py:markets
players:
  - {name: a, variables: {xa: {min: 0, max: 4, size: 4}}}
  - {name: b, variables: {xb: {min: 0, max: 4, size: 4}}}
  - {name: c, variables: {xc: {min: 0, max: 4, size: 4}}}
budget: 100
