# Five regions each choose their abatement for twenty periods of six years.
simulator:
  python: ../../../simulators/examples/climate.py:costs
players:
  - {name: usa, variables: {abate_usa: {min: 0, max: 1, size: 20}}}
  - {name: europe, variables: {abate_europe: {min: 0, max: 1, size: 20}}}
  - {name: china, variables: {abate_china: {min: 0, max: 1, size: 20}}}
  - {name: india, variables: {abate_india: {min: 0, max: 1, size: 20}}}
  - {name: rest, variables: {abate_rest: {min: 0, max: 1, size: 20}}}
budget: 350
