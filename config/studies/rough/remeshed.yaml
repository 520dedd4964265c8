# A duopoly with a sawtooth error.
simulator:
  python: ../../../simulators/rough_games.py:remeshed
players:
  - {name: a, variables: {x1: {min: 1, max: 5}}}
  - {name: b, variables: {x2: {min: 1, max: 5}}}
budget: 40
