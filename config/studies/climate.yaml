# Five regions each choose their abatement for six periods of twenty years.
simulator:
  python: ../../simulators/examples/climate.py:costs
players:
  - {name: usa, variables: {abate_usa: {min: 0, max: 1, size: 6}}}
  - {name: europe, variables: {abate_europe: {min: 0, max: 1, size: 6}}}
  - {name: china, variables: {abate_china: {min: 0, max: 1, size: 6}}}
  - {name: india, variables: {abate_india: {min: 0, max: 1, size: 6}}}
  - {name: rest, variables: {abate_rest: {min: 0, max: 1, size: 6}}}
budget: 180
