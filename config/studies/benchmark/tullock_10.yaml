# A contest among ten, on nearly ten million profiles: a test of scale.
simulator:
  python: ../../../simulators/benchmark_games.py:tullock
  parameters: {prizes: [2, 2, 2, 2, 2, 1.9, 1.9, 1.9, 1.9, 1.9]}
players:
  - {name: a, actions: 5, variables: {x1: {min: 0.01, max: 1}}}
  - {name: b, actions: 5, variables: {x2: {min: 0.01, max: 1}}}
  - {name: c, actions: 5, variables: {x3: {min: 0.01, max: 1}}}
  - {name: d, actions: 5, variables: {x4: {min: 0.01, max: 1}}}
  - {name: e, actions: 5, variables: {x5: {min: 0.01, max: 1}}}
  - {name: f, actions: 5, variables: {x6: {min: 0.01, max: 1}}}
  - {name: g, actions: 5, variables: {x7: {min: 0.01, max: 1}}}
  - {name: h, actions: 5, variables: {x8: {min: 0.01, max: 1}}}
  - {name: i, actions: 5, variables: {x9: {min: 0.01, max: 1}}}
  - {name: j, actions: 5, variables: {x10: {min: 0.01, max: 1}}}
budget: 150
