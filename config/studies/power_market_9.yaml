# Three generators on nine buses. No limit binds, so the profits are smooth.
simulator:
  python: ../../simulators/examples/power_market.py:profits
  parameters: {case: case9}
players:
  - {name: plant1, goal: maximize, variables: {markup1: {min: 1, max: 3}}}
  - {name: plant2, goal: maximize, variables: {markup2: {min: 1, max: 3}}}
  - {name: plant3, goal: maximize, variables: {markup3: {min: 1, max: 3}}}
budget: 60
