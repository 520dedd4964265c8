# Mirrlees's problem, from BOLIB (Zhou, Zemkoho and Tin). The reply jumps at the answer.
simulator:
  python: ../../../simulators/structured_games.py:mirrlees
players:
  - {name: leader, leads: true, variables: {x: {min: 0, max: 3}}}
  - {name: follower, variables: {y: {min: -2, max: 2}}}
budget: 40
