simulator: {python: "model.py:costs"}
players:
  - {name: a, goal: maximize, variables: {x: {min: 0.1, max: 1, log: true}, k: {choices: [u, v]}}}
  - {name: b, actions: [1, 2, 4], variables: {n: {min: 1, max: 4, integer: true}}}
data: earlier.csv
initial: 5
batch: 2
budget: 7
