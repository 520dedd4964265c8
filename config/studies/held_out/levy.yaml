# Ripples that grow with the distance from the best reply.
simulator:
  python: ../../../simulators/minima_games.py:levy
players:
  - {name: a, variables: {xa: {min: 0, max: 1, size: 3}}}
  - {name: b, variables: {xb: {min: 0, max: 1, size: 3}}}
tolerance: 0.02
budget: 90
