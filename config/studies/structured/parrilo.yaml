# A polynomial zero-sum game in which one player mixes.
simulator:
  python: ../../../simulators/published_games.py:parrilo
players:
  - {name: a, variables: {x1: {min: -1, max: 1}}}
  - {name: b, variables: {x2: {min: -1, max: 1}}}
equilibrium: mixed
budget: 26
