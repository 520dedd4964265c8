# Kinks along curves.
simulator:
  python: ../../../simulators/rough_games.py:fine
players:
  - {name: a, variables: {x1: {min: 0, max: 1}}}
  - {name: b, variables: {x2: {min: 0, max: 1}}}
budget: 40
