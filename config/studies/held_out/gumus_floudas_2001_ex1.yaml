# GumusFloudas2001Ex1, from BOLIB (Zhou, Zemkoho and Tin).
simulator:
  python: ../../../simulators/published_games.py:gumus_floudas_2001_ex1
players:
  - {name: leader, leads: true, variables: {x: {min: 0, max: 12.5}}, constraints: [y <= 4 * x]}
  - {name: follower, variables: {y: {min: 0, max: 50}}, constraints: [4 * x + y <= 50]}
budget: 40
