# Three outputs to calibrate. A firm sag forces a high frequency, so not all targets can be met.
simulator:
  python: ../../../simulators/benchmark_games.py:suspension
shared:
  variables:
    mass: {min: 200, max: 400}
    stiffness: {min: 10000, max: 40000}
    damping: {min: 500, max: 2500}
  objectives: {frequency: {target: 1.2}, overshoot: {target: 0.4}, sag: {target: 10}}
  candidates: 1000
equilibrium: ks
budget: 40
