# No pure equilibrium exists.
simulator:
  python: ../../../simulators/held_out_games.py:fashion
players:
  - {name: a, actions: 15, variables: {x1: {min: 0, max: 1}}}
  - {name: b, actions: 15, variables: {x2: {min: 0, max: 1}}}
budget: 30
