# Twenty alike bidders.
simulator:
  python: ../../../simulators/structured_games.py:contest
players:
  - {name: bidder, count: 20, variables: {bid: {min: 0.01, max: 1}}}
budget: 30
