# MitsosBarton2006Ex324, from BOLIB (Zhou, Zemkoho and Tin).
simulator:
  python: ../../../simulators/published_games.py:mitsos_barton_2006_ex324
players:
  - {name: leader, leads: true, variables: {x: {min: 0, max: 1}}}
  - {name: follower, variables: {y: {min: 0, max: 3}}}
budget: 40
