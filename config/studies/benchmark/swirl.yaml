# The differential game in a current, which makes it nonlinear.
simulator:
  python: ../../../simulators/differential_game.py:costs
  parameters: {swirl: 1.0}
players:
  - name: southwest
    actions: 17
    variables: {u1: {min: -3, max: 3, size: 2}}
  - name: southeast
    actions: 17
    variables: {u2: {min: -3, max: 3, size: 2}}
  - name: northeast
    actions: 17
    variables: {u3: {min: -3, max: 3, size: 2}}
  - name: northwest
    actions: 17
    variables: {u4: {min: -3, max: 3, size: 2}}
budget: 120
