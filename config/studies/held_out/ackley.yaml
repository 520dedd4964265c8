# Ripples on a cone.
simulator:
  python: ../../../simulators/minima_games.py:ackley
players:
  - {name: a, variables: {xa: {min: 0, max: 1, size: 2}}}
  - {name: b, variables: {xb: {min: 0, max: 1, size: 2}}}
tolerance: 0.1
budget: 70
