# One player's answer is on a bound.
simulator:
  python: ../../../simulators/held_out_games.py:public_good
players:
  - {name: a, actions: 11, variables: {x1: {min: 0, max: 3}}}
  - {name: b, actions: 11, variables: {x2: {min: 0, max: 3}}}
  - {name: c, actions: 11, variables: {x3: {min: 0, max: 3}}}
  - {name: d, actions: 11, variables: {x4: {min: 0, max: 3}}}
budget: 60
