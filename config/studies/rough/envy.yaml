# Exact costs whose curvature jumps at a tie.
simulator:
  python: ../../../simulators/rough_games.py:envy
players:
  - {name: a, variables: {x1: {min: 0, max: 1}}}
  - {name: b, variables: {x2: {min: 0, max: 1}}}
  - {name: c, variables: {x3: {min: 0, max: 1}}}
budget: 60
