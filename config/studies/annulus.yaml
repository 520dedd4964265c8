# Data completion on an annulus, from a noisy measured flux.
simulator:
  python: ../../simulators/annulus.py:costs
  parameters: {noise: 0.25, splines: natural}
players:
  - name: flux
    actions: 1000
    variables: {eta: {min: -3, max: 3, size: 8}}
  - name: temperature
    actions: 1000
    variables: {zeta: {min: -3, max: 3, size: 8}}
method: sur
initial: 50
replicates: 5
budget: 1000
paths: 20
outcomes: 20
simulation_points: 1296
candidate_points: 256
