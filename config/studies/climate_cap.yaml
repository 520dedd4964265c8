# The regions of climate.yaml, with three periods each and a shared cap on the warming in 2100.
simulator:
  python: ../../simulators/examples/climate.py:costs_and_warming
players:
  - {name: usa, variables: {abate_usa: {min: 0, max: 1, size: 3}}}
  - {name: europe, variables: {abate_europe: {min: 0, max: 1, size: 3}}}
  - {name: china, variables: {abate_china: {min: 0, max: 1, size: 3}}}
  - {name: india, variables: {abate_india: {min: 0, max: 1, size: 3}}}
  - {name: rest, variables: {abate_rest: {min: 0, max: 1, size: 3}}}
constraints:
  - warming <= 2.5
budget: 90
