# Six generators on thirty buses. Lines and plants reach their limits, which puts kinks in the profits.
simulator:
  python: ../../simulators/examples/power_market.py:profits
  parameters: {case: case30}
players:
  - {name: plant1, goal: maximize, variables: {markup1: {min: 1, max: 3}}}
  - {name: plant2, goal: maximize, variables: {markup2: {min: 1, max: 3}}}
  - {name: plant3, goal: maximize, variables: {markup3: {min: 1, max: 3}}}
  - {name: plant4, goal: maximize, variables: {markup4: {min: 1, max: 3}}}
  - {name: plant5, goal: maximize, variables: {markup5: {min: 1, max: 3}}}
  - {name: plant6, goal: maximize, variables: {markup6: {min: 1, max: 3}}}
budget: 120
