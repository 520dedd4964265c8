# Five research projects each, whose return saturates.
simulator:
  python: ../../../simulators/textbook_games.py:payoffs
  parameters: {family: research}
players:
  - {name: a, goal: maximize, variables: {xa: {min: 0.5, max: 1.6, size: 5}}}
  - {name: b, goal: maximize, variables: {xb: {min: 0.5, max: 1.6, size: 5}}}
noise: 0
tolerance: 0.01
budget: 300
