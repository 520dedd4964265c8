# Three players with five variables each.
simulator:
  python: ../../../simulators/held_out_games.py:portfolios
players:
  - {name: a, variables: {xa: {min: 0, max: 1, size: 5}}}
  - {name: b, variables: {xb: {min: 0, max: 1, size: 5}}}
  - {name: c, variables: {xc: {min: 0, max: 1, size: 5}}}
budget: 110
