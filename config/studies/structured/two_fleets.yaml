# Two roles.
simulator:
  python: ../../../simulators/structured_games.py:two_fleets
players:
  - {name: trawler, count: 4, variables: {days: {min: 0, max: 1}}}
  - {name: skiff, count: 30, variables: {trips: {min: 0, max: 1}}}
budget: 40
