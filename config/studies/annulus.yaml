# Data completion on an annulus, from a noisy measured flux.
simulator:
  python: ../../simulators/annulus.py:costs
  parameters: {noise: 0.25, splines: natural}
players:
  - name: flux
    actions: 1000
    variables:
      eta1: {min: -3, max: 3}
      eta2: {min: -3, max: 3}
      eta3: {min: -3, max: 3}
      eta4: {min: -3, max: 3}
      eta5: {min: -3, max: 3}
      eta6: {min: -3, max: 3}
      eta7: {min: -3, max: 3}
      eta8: {min: -3, max: 3}
  - name: temperature
    actions: 1000
    variables:
      zeta1: {min: -3, max: 3}
      zeta2: {min: -3, max: 3}
      zeta3: {min: -3, max: 3}
      zeta4: {min: -3, max: 3}
      zeta5: {min: -3, max: 3}
      zeta6: {min: -3, max: 3}
      zeta7: {min: -3, max: 3}
      zeta8: {min: -3, max: 3}
method: sur
initial: 50
replicates: 5
budget: 1000
paths: 20
outcomes: 20
simulation_points: 1296
candidate_points: 256
