# Prices of three products each, under logit demand.
simulator:
  python: ../../../simulators/textbook_games.py:payoffs
  parameters: {family: logit}
players:
  - {name: a, goal: maximize, variables: {xa: {min: 0.5, max: 1.6, size: 3}}}
  - {name: b, goal: maximize, variables: {xb: {min: 0.5, max: 1.6, size: 3}}}
noise: 0
tolerance: 0.01
budget: 180
