# Stackelberg's duopoly, from BOLIB (Zhou, Zemkoho and Tin).
simulator:
  python: ../../../simulators/structured_games.py:henderson_quandt
players:
  - {name: leader, leads: true, variables: {x: {min: 0, max: 200}}}
  - {name: follower, variables: {y: {min: 0, max: 100}}}
budget: 40
