# Bard1988Ex3, from BOLIB (Zhou, Zemkoho and Tin).
simulator:
  python: ../../../simulators/published_games.py:bard_1988_ex3
players:
  - name: leader
    leads: true
    variables: {x: {min: 0, max: 2, size: 2}}
    constraints:
      - x1^2 + 2 * x2 <= 4
  - name: follower
    variables: {y: {min: 0, max: 6, size: 2}}
    constraints:
      - 2 * x1 - x1^2 - x2^2 + 2 * y1 - y2 <= 3
      - 4 * y2 + 4 <= x2 + 3 * y1
budget: 30
