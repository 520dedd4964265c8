# A Python function as the simulator. Paths are relative to this file.
simulator:
  python: ../../simulators/examples/market.py:profits
  parameters: {demand: 14}
players:
  - {name: a, goal: maximize, variables: {qa: {min: 0, max: 10}}}
  - {name: b, goal: maximize, variables: {qb: {min: 0, max: 10}}}
tolerance: 0.001
budget: 30
