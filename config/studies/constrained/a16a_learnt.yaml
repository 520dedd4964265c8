# Facchinei and Kanzow's A.16a, with the cap on an output.
simulator:
  python: ../../../simulators/published_games.py:a16_with_total
players:
  - {name: a, variables: {x1: {min: 0, max: 75}}}
  - {name: b, variables: {x2: {min: 0, max: 75}}}
  - {name: c, variables: {x3: {min: 0, max: 75}}}
  - {name: d, variables: {x4: {min: 0, max: 75}}}
  - {name: e, variables: {x5: {min: 0, max: 75}}}
constraints:
  - total <= 75
budget: 75
