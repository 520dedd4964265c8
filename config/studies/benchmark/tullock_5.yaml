# A Tullock contest among five.
simulator:
  python: ../../../simulators/benchmark_games.py:tullock
  parameters: {prizes: [2, 1.9, 1.8, 1.7, 1.6]}
players:
  - {name: a, actions: 11, variables: {x1: {min: 0.01, max: 1}}}
  - {name: b, actions: 11, variables: {x2: {min: 0.01, max: 1}}}
  - {name: c, actions: 11, variables: {x3: {min: 0.01, max: 1}}}
  - {name: d, actions: 11, variables: {x4: {min: 0.01, max: 1}}}
  - {name: e, actions: 11, variables: {x5: {min: 0.01, max: 1}}}
budget: 75
