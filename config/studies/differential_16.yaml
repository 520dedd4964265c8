# The differential game with linear controls. Players are named for their targets.
simulator:
  python: ../../simulators/differential_game.py:costs
players:
  - name: southwest
    actions: 17
    variables:
      a1_1: {min: -6, max: 6}
      a1_2: {min: -6, max: 6}
      b1_1: {min: -6, max: 6}
      b1_2: {min: -6, max: 6}
  - name: southeast
    actions: 17
    variables:
      a2_1: {min: -6, max: 6}
      a2_2: {min: -6, max: 6}
      b2_1: {min: -6, max: 6}
      b2_2: {min: -6, max: 6}
  - name: northeast
    actions: 17
    variables:
      a3_1: {min: -6, max: 6}
      a3_2: {min: -6, max: 6}
      b3_1: {min: -6, max: 6}
      b3_2: {min: -6, max: 6}
  - name: northwest
    actions: 17
    variables:
      a4_1: {min: -6, max: 6}
      a4_2: {min: -6, max: 6}
      b4_1: {min: -6, max: 6}
      b4_2: {min: -6, max: 6}
initial: 160
budget: 320
paths: 20
outcomes: 20
simulation_points: 1296
candidate_points: 256
