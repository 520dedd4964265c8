# Efforts in two contests.
simulator:
  python: ../../../simulators/textbook_games.py:payoffs
  parameters: {family: contest}
players:
  - {name: a, goal: maximize, variables: {xa: {min: 0.5, max: 1.6, size: 2}}}
  - {name: b, goal: maximize, variables: {xb: {min: 0.5, max: 1.6, size: 2}}}
noise: 0
tolerance: 0.01
budget: 120
