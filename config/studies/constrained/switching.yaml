# Only 1e-7 of the box is feasible.
simulator:
  python: ../../../simulators/constrained_games.py:switching
players:
  - {name: a, variables: {x1: {min: 0.01, max: 1}}}
  - {name: b, variables: {x2: {min: 0.01, max: 1}}}
  - {name: c, variables: {x3: {min: 0.01, max: 1}}}
  - {name: d, variables: {x4: {min: 0.01, max: 1}}}
  - {name: e, variables: {x5: {min: 0.01, max: 1}}}
  - {name: f, variables: {x6: {min: 0.01, max: 1}}}
  - {name: g, variables: {x7: {min: 0.01, max: 1}}}
  - {name: h, variables: {x8: {min: 0.01, max: 1}}}
  - {name: i, variables: {x9: {min: 0.01, max: 1}}}
  - {name: j, variables: {x10: {min: 0.01, max: 1}}}
constraints:
  - x1 + x2 + x3 + x4 + x5 + x6 + x7 + x8 + x9 + x10 <= 1
budget: 150
