# MitsosBarton2006Ex312, from BOLIB (Zhou, Zemkoho and Tin).
simulator:
  python: ../../../simulators/published_games.py:mitsos_barton_2006_ex312
players:
  - {name: leader, leads: true, variables: {x: {min: -1, max: 1}}}
  - {name: follower, variables: {y: {min: -1, max: 1}}}
budget: 40
