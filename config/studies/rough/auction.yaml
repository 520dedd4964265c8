# Noisy, and the curvature jumps where the bids tie.
simulator:
  python: ../../../simulators/rough_games.py:auction
players:
  - {name: a, variables: {x1: {min: 0.1, max: 1}}}
  - {name: b, variables: {x2: {min: 0.1, max: 1}}}
  - {name: c, variables: {x3: {min: 0.1, max: 1}}}
budget: 90
