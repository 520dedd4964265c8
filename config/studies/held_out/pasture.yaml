# Thirty alike players.
simulator:
  python: ../../../simulators/held_out_games.py:pasture
players:
  - {name: herder, count: 30, variables: {herd: {min: 0, max: 2}}}
budget: 30
