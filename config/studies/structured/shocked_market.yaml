# Noise that the players partly share.
simulator:
  python: ../../../simulators/structured_games.py:shocked_market
players:
  - {name: firm, count: 15, variables: {output: {min: 0, max: 5}}}
budget: 60
