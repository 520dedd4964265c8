# Two shared links.
simulator:
  python: ../../../simulators/held_out_games.py:bandwidth
players:
  - {name: a, variables: {x1: {min: 0, max: 3}}}
  - {name: b, variables: {x2: {min: 0, max: 3}}}
  - {name: c, variables: {x3: {min: 0, max: 3}}}
constraints:
  - x1 + x2 <= 2
  - x2 + x3 <= 1.5
budget: 45
