# A kink in one of a player's two variables.
simulator:
  python: ../../../simulators/rough_games.py:adjustment
players:
  - {name: a, variables: {x1: {min: 0, max: 1}, x2: {min: 0, max: 1}}}
  - {name: b, variables: {x3: {min: 0, max: 1}}}
budget: 60
