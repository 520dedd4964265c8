# A kink across each player's two variables.
simulator:
  python: ../../../simulators/held_out_games.py:quota
players:
  - {name: a, variables: {xa: {min: 0, max: 3, size: 2}}}
  - {name: b, variables: {xb: {min: 0, max: 3, size: 2}}}
budget: 70
