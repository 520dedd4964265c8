# Three objectives, compared by their ranks.
simulator:
  python: ../../../simulators/held_out_games.py:dispatch
shared:
  variables: {output: {min: 0, max: 1, size: 3}}
  objectives: {fuel: minimize, smoke: minimize, shortfall: minimize}
  candidates: 1000
equilibrium: copula_ks
budget: 40
