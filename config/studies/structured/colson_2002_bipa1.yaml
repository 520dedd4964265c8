# Colson2002BIPA1, from BOLIB (Zhou, Zemkoho and Tin).
simulator:
  python: ../../../simulators/published_games.py:colson_2002_bipa1
players:
  - {name: leader, leads: true, variables: {x: {min: 0, max: 5}}, constraints: [y <= x]}
  - {name: follower, variables: {y: {min: 0, max: 20}}, constraints: [x + y <= 20]}
budget: 40
