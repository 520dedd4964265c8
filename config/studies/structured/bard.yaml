# Bard's first example of 1988, from BOLIB (Zhou, Zemkoho and Tin).
simulator:
  python: ../../../simulators/structured_games.py:bard
players:
  - {name: leader, leads: true, variables: {x: {min: 0, max: 7}}}
  - name: follower
    variables: {y: {min: 0, max: 7}}
    constraints: [y <= 3 * x - 3, x - y / 2 <= 4, x + y <= 7]
budget: 40
