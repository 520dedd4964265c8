# Noisy, with costs that are flat near the answer.
simulator:
  python: ../../../simulators/held_out_games.py:newsvendors
players:
  - {name: a, variables: {x1: {min: 0, max: 3}}}
  - {name: b, variables: {x2: {min: 0, max: 3}}}
budget: 60
