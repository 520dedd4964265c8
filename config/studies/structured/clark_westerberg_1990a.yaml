# ClarkWesterberg1990a, from BOLIB (Zhou, Zemkoho and Tin).
simulator:
  python: ../../../simulators/published_games.py:clark_westerberg_1990a
players:
  - {name: leader, leads: true, variables: {x: {min: 0, max: 8}}}
  - name: follower
    variables: {y: {min: 0, max: 8}}
    constraints:
      - y <= 2 * x + 1
      - x + 2 <= 2 * y
      - x + 2 * y <= 14
budget: 40
