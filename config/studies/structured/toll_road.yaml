# A leader, and followers who are alike.
simulator:
  python: ../../../simulators/structured_games.py:toll_road
players:
  - {name: operator, leads: true, variables: {toll: {min: 0, max: 3}}}
  - {name: haulier, count: 10, variables: {share: {min: 0, max: 1}}}
budget: 40
