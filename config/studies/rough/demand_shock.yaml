# Each seed has another equilibrium than the expected costs have.
simulator:
  python: ../../../simulators/rough_games.py:demand_shock
players:
  - {name: a, variables: {x1: {min: 0, max: 10}}}
  - {name: b, variables: {x2: {min: 0, max: 10}}}
budget: 40
