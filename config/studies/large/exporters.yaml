# Three players with eight variables each.
simulator:
  python: ../../../simulators/large_games.py:exporters
players:
  - {name: a, variables: {xa: {min: 0.2, max: 4, size: 8}}}
  - {name: b, variables: {xb: {min: 0.2, max: 4, size: 8}}}
  - {name: c, variables: {xc: {min: 0.2, max: 4, size: 8}}}
budget: 170
