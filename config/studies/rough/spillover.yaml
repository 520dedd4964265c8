# A small own effect beside a large one from the other.
simulator:
  python: ../../../simulators/rough_games.py:spillover
players:
  - {name: a, variables: {x1: {min: 0, max: 1}}}
  - {name: b, variables: {x2: {min: 0, max: 1}}}
budget: 40
