# Three players with four variables each, some of them on a bound.
simulator:
  python: ../../../simulators/held_out_games.py:power_control
players:
  - {name: a, variables: {xa: {min: 0, max: 2, size: 4}}}
  - {name: b, variables: {xb: {min: 0, max: 2, size: 4}}}
  - {name: c, variables: {xc: {min: 0, max: 2, size: 4}}}
budget: 100
