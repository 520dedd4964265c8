# Three objectives that share their variables. On the continuum, ks gives each 1/sqrt(3).
simulator:
  python: ../../../simulators/benchmark_games.py:dtlz2
shared:
  variables:
    x1: {min: 0, max: 1}
    x2: {min: 0, max: 1}
    x3: {min: 0, max: 1}
    x4: {min: 0, max: 1}
  objectives: {f1: minimize, f2: minimize, f3: minimize}
  candidates: 20000
equilibrium: ks
simulation_points: 400
budget: 50
