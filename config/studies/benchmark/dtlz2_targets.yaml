# DTLZ2's outputs, aimed at a point that lies inside its front and so cannot be reached.
simulator:
  python: ../../../simulators/benchmark_games.py:dtlz2
shared:
  variables: {x: {min: 0, max: 1, size: 4}}
  objectives: {f1: {target: 0.3}, f2: {target: 0.4}, f3: {target: 0.5}}
  candidates: 1000
equilibrium: ks
disagreement: [0.25, 0.25, 0.25]
budget: 60
