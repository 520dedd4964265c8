# The noisy auction, with its three bidders as one role.
simulator:
  python: ../../../simulators/rough_games.py:auction
players:
  - {name: bidder, count: 3, variables: {x: {min: 0.1, max: 1}}}
budget: 45
