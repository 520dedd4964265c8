# Facchinei and Kanzow's A.16a.
simulator:
  python: ../../../simulators/published_games.py:a16
players:
  - {name: a, variables: {x1: {min: 0, max: 75}}}
  - {name: b, variables: {x2: {min: 0, max: 75}}}
  - {name: c, variables: {x3: {min: 0, max: 75}}}
  - {name: d, variables: {x4: {min: 0, max: 75}}}
  - {name: e, variables: {x5: {min: 0, max: 75}}}
constraints:
  - x1 + x2 + x3 + x4 + x5 <= 75
budget: 75
