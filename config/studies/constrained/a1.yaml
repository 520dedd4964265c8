# Facchinei and Kanzow's A.1. The first user is at its limit, and the cap binds the others only.
simulator:
  python: ../../../simulators/constrained_games.py:switching
players:
  - {name: a, variables: {x1: {min: 0.3, max: 0.5}}}
  - name: b
    variables: {x2: {min: 0.01, max: 1}}
    constraints: &cap [x1 + x2 + x3 + x4 + x5 + x6 + x7 + x8 + x9 + x10 <= 1]
  - {name: c, variables: {x3: {min: 0.01, max: 1}}, constraints: *cap}
  - {name: d, variables: {x4: {min: 0.01, max: 1}}, constraints: *cap}
  - {name: e, variables: {x5: {min: 0.01, max: 1}}, constraints: *cap}
  - {name: f, variables: {x6: {min: 0.01, max: 1}}, constraints: *cap}
  - {name: g, variables: {x7: {min: 0.01, max: 1}}, constraints: *cap}
  - {name: h, variables: {x8: {min: 0.01, max: 1}}, constraints: *cap}
  - {name: i, variables: {x9: {min: 0.01, max: 1}}, constraints: *cap}
  - {name: j, variables: {x10: {min: 0.01, max: 1}}, constraints: *cap}
budget: 100
