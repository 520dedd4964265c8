# Spending on four channels, whose reach saturates.
simulator:
  python: ../../../simulators/textbook_games.py:payoffs
  parameters: {family: advertising}
players:
  - {name: a, goal: maximize, variables: {xa: {min: 0.5, max: 1.6, size: 4}}}
  - {name: b, goal: maximize, variables: {xb: {min: 0.5, max: 1.6, size: 4}}}
noise: 0
tolerance: 0.01
budget: 240
