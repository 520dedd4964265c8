# The differential game with linear controls. Players are named for their targets.
simulator:
  python: ../../simulators/differential_game.py:costs
players:
  - name: southwest
    actions: 17
    variables: {a1: {min: -6, max: 6, size: 2}, b1: {min: -6, max: 6, size: 2}}
  - name: southeast
    actions: 17
    variables: {a2: {min: -6, max: 6, size: 2}, b2: {min: -6, max: 6, size: 2}}
  - name: northeast
    actions: 17
    variables: {a3: {min: -6, max: 6, size: 2}, b3: {min: -6, max: 6, size: 2}}
  - name: northwest
    actions: 17
    variables: {a4: {min: -6, max: 6, size: 2}, b4: {min: -6, max: 6, size: 2}}
initial: 160
budget: 320
paths: 20
outcomes: 20
simulation_points: 1296
candidate_points: 256
