# Mixed play without a grid.
simulator:
  python: ../../../simulators/benchmark_games.py:ring_pursuit
players:
  - {name: a, variables: {x1: {min: 0, max: 1}}}
  - {name: b, variables: {x2: {min: 0, max: 1}}}
  - {name: c, variables: {x3: {min: 0, max: 1}}}
equilibrium: mixed
budget: 90
