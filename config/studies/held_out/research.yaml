# Two firms choose research and output.
simulator:
  python: ../../../simulators/held_out_games.py:research
players:
  - {name: a, actions: 41, variables: {xa: {min: 0, max: 5, size: 2}}}
  - {name: b, actions: 41, variables: {xb: {min: 0, max: 5, size: 2}}}
budget: 60
