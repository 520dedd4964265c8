# A curved limit on two players with two variables each.
simulator:
  python: ../../../simulators/held_out_games.py:aquifer
players:
  - {name: a, variables: {xa: {min: 0, max: 2, size: 2}}}
  - {name: b, variables: {xb: {min: 0, max: 2, size: 2}}}
constraints:
  - fall <= 1
budget: 70
