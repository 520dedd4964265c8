# Two players with six variables each, which all interact.
simulator:
  python: ../../../simulators/large_games.py:entangled
players:
  - {name: a, variables: {xa: {min: 0, max: 1, size: 6}}}
  - {name: b, variables: {xb: {min: 0, max: 1, size: 6}}}
budget: 110
