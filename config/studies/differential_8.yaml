# The differential game with constant controls. Players are named for their targets.
simulator:
  python: ../../simulators/differential_game.py:costs
players:
  - name: southwest
    actions: 17
    variables: {u1: {min: -6, max: 6, size: 2}}
  - name: southeast
    actions: 17
    variables: {u2: {min: -6, max: 6, size: 2}}
  - name: northeast
    actions: 17
    variables: {u3: {min: -6, max: 6, size: 2}}
  - name: northwest
    actions: 17
    variables: {u4: {min: -6, max: 6, size: 2}}
initial: 80
budget: 160
paths: 20
outcomes: 20
simulation_points: 1296
candidate_points: 256
