# Facchinei and Kanzow's A.18. The prices at any two nodes may differ by 1.
simulator:
  python: ../../../simulators/published_games.py:a18
players:
  - name: first
    variables: {a: {min: 0, max: 100, size: 3}, b: {min: 0, max: 50, size: 3}}
    constraints:
      - sum(a) <= 100
      - sum(b) <= 50
  - name: second
    variables: {c: {min: 0, max: 100, size: 3}, d: {min: 0, max: 50, size: 3}}
    constraints:
      - sum(c) <= 100
      - sum(d) <= 50
constraints:
  - -1 <= 40 * (1 - (a1 + b1 + c1 + d1) / 500) - 35 * (1 - (a2 + b2 + c2 + d2) / 400) <= 1
  - -1 <= 40 * (1 - (a1 + b1 + c1 + d1) / 500) - 32 * (1 - (a3 + b3 + c3 + d3) / 600) <= 1
  - -1 <= 35 * (1 - (a2 + b2 + c2 + d2) / 400) - 32 * (1 - (a3 + b3 + c3 + d3) / 600) <= 1
budget: 60
