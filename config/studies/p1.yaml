# P1. Its only equilibrium is (-4, 15) on this grid, and (-3.786089, 15) off it.
simulator:
  python: ../../simulators/p1.py:costs
players:
  - {name: a, actions: 31, variables: {x1: {min: -5, max: 10}}}
  - {name: b, actions: 31, variables: {x2: {min: 0, max: 15}}}
initial: 6
budget: 25
