# A leader and one follower.
simulator:
  python: ../../../simulators/held_out_games.py:wholesale
players:
  - {name: maker, leads: true, variables: {wholesale: {min: 1, max: 10}}}
  - {name: shop, variables: {retail: {min: 1, max: 10}}}
budget: 40
