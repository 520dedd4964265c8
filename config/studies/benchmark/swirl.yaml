# The differential game in a current, which makes it nonlinear.
simulator:
  python: ../../../simulators/differential_game.py:costs
  parameters: {swirl: 1.0}
players:
  - name: southwest
    actions: 17
    variables:
      a1: {min: -3, max: 3}
      b1: {min: -3, max: 3}
  - name: southeast
    actions: 17
    variables:
      a2: {min: -3, max: 3}
      b2: {min: -3, max: 3}
  - name: northeast
    actions: 17
    variables:
      a3: {min: -3, max: 3}
      b3: {min: -3, max: 3}
  - name: northwest
    actions: 17
    variables:
      a4: {min: -3, max: 3}
      b4: {min: -3, max: 3}
budget: 120
