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
disagreement: [0.25, 0.04, 25]  # squared: misses of 0.5 Hz, 0.2 and 5 cm are no use
budget: 40
