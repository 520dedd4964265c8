# A zero-sum game in which each player mixes four actions.
simulator:
  python: ../../../simulators/published_games.py:townsend
players:
  - {name: a, variables: {x1: {min: -2.25, max: 2.5}}}
  - {name: b, variables: {x2: {min: -2.5, max: 1.75}}}
equilibrium: mixed
budget: 120
