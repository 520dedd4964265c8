format: 2
simulator: {python: "model.py:costs"}
players:
  - {name: a, cost: drag, variables: {w: {min: 0, max: 1, step: 0.125, size: 2}}}
  - {name: b, goal: maximize, variables: {y: {min: 0, max: 1}}}
common_seeds: true
tolerance: 0.5%
initial: 5
budget: 9
