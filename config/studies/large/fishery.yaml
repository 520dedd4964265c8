# Two players with ten variables each.
simulator:
  python: ../../../simulators/large_games.py:fishery
players:
  - {name: a, variables: {xa: {min: 0, max: 0.6, size: 10}}}
  - {name: b, variables: {xb: {min: 0, max: 0.6, size: 10}}}
budget: 140
