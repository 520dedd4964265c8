# The greatest of the others' moves matters, and not their sum.
simulator:
  python: ../../../simulators/structured_games.py:pacesetter
players:
  - {name: runner, count: 12, variables: {pace: {min: 0, max: 1}}}
budget: 30
