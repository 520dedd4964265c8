# Whole numbers, and a noisy simulation of 400 days.
simulator:
  python: ../../simulators/examples/supply_chain.py:costs
players:
  - {name: retailer, variables: {shop: {min: 0, max: 20, integer: true}}}
  - {name: supplier, variables: {depot: {min: 0, max: 25, integer: true}}}
budget: 40
