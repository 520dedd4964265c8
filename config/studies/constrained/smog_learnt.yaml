# A curved limit on three players.
simulator:
  python: ../../../simulators/constrained_games.py:smog
players:
  - {name: a, variables: {x1: {min: 0, max: 4}}}
  - {name: b, variables: {x2: {min: 0, max: 4}}}
  - {name: c, variables: {x3: {min: 0, max: 4}}}
constraints:
  - smog <= 3
budget: 60
