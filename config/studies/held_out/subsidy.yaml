# A leader and two followers.
simulator:
  python: ../../../simulators/held_out_games.py:subsidy
players:
  - {name: state, leads: true, variables: {share: {min: 0, max: 0.8}}}
  - {name: a, variables: {x1: {min: 0, max: 4}}}
  - {name: b, variables: {x2: {min: 0, max: 4}}}
budget: 60
