# Colonel Blotto's game on three fields.
simulator:
  python: ../../../simulators/published_games.py:blotto
players:
  - {name: a, variables: {xa: {min: 0, max: 1, size: 2}}}
  - {name: b, variables: {xb: {min: 0, max: 1, size: 2}}}
equilibrium: mixed
budget: 132
