# Each player has a budget of its own.
simulator:
  python: ../../../simulators/held_out_games.py:campaign
players:
  - {name: a, variables: {xa: {min: 0, max: 1, size: 3}}, constraints: [sum(xa) <= 1]}
  - {name: b, variables: {xb: {min: 0, max: 1, size: 3}}, constraints: [sum(xb) <= 0.8]}
budget: 70
