format: 4
simulator: {python: model.py:costs}
players:
  - {name: a, variables: {x: {min: 0, max: 1}}}
  - {name: b, variables: {y: {min: 0, max: 1}}}
data: {file: earlier.csv, columns: {x: first}, values: {tax: 0}}
sweep: {tax: {min: 0, max: 0.2, step: 0.1}}
budget: 8
