# A contest with a repeatable error of 0.002.
simulator:
  python: ../../../simulators/rough_games.py:jittery
players:
  - {name: a, variables: {x1: {min: 0.05, max: 1}}}
  - {name: b, variables: {x2: {min: 0.05, max: 1}}}
  - {name: c, variables: {x3: {min: 0.05, max: 1}}}
budget: 60
