format: 2
simulator: {python: "model.py:costs"}
players:
  - {name: a, variables: {x: {min: 0, max: 1}}}
  - {name: b, variables: {y: {min: 0, max: 1}}}
budget: 3
