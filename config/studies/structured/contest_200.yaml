# Two hundred alike bidders.
simulator:
  python: ../../../simulators/structured_games.py:contest
  parameters: {prize: 20}
players:
  - {name: bidder, count: 200, variables: {bid: {min: 0.01, max: 1}}}
budget: 40
