# Two fleets fish one stock, and pay a fee on each unit of effort.
simulator:
  python: ../../simulators/examples/fleets.py:profits
players:
  - {name: North, goal: maximize, variables: {north_effort: {min: 0, max: 2}}}
  - {name: South, goal: maximize, variables: {south_effort: {min: 0, max: 2}}}
sweep: {fee: {min: 0, max: 0.4, step: 0.05}}
tolerance: 0.001
budget: 120
