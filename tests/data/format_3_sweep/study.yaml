format: 3
simulator: {python: "model.py:costs"}
players:
  - {name: a, variables: {x: {min: 0, max: 1}}}
  - {name: b, variables: {y: {min: 0, max: 1}}}
sweep: {t: {min: 0, max: 1, step: 0.5}}
start: {x: 0.2, y: 0.4, t: 0.5}
scope: local
tolerance: auto
budget: 10
