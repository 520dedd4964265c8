# A cap that is learnt from an output, and a line whose limit is known.
simulator:
  python: ../../simulators/examples/emissions.py:market
players:
  - {name: North, goal: maximize, variables: {north: {min: 0, max: 10}}}
  - {name: South, goal: maximize, variables: {south: {min: 0, max: 10}}}
constraints:
  - nitrogen <= 6
  - north + south <= 12
budget: 40
