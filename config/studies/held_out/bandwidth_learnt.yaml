# Two shared links, whose loads are outputs.
simulator:
  python: ../../../simulators/held_out_games.py:bandwidth
players:
  - {name: a, variables: {x1: {min: 0, max: 3}}}
  - {name: b, variables: {x2: {min: 0, max: 3}}}
  - {name: c, variables: {x3: {min: 0, max: 3}}}
constraints:
  - west <= 2
  - east <= 1.5
budget: 60
