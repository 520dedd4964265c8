# Two objectives, one of them with a kink.
simulator:
  python: ../../../simulators/held_out_games.py:truss
shared:
  variables: {section: {min: 1, max: 10, size: 2}, height: {min: 1, max: 3}}
  objectives: {volume: minimize, stress: minimize}
  candidates: 1000
equilibrium: ks
budget: 40
