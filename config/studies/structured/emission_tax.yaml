# A regulator and three firms.
simulator:
  python: ../../../simulators/structured_games.py:emission_tax
players:
  - {name: regulator, leads: true, variables: {tax: {min: 0, max: 6}}}
  - {name: coal, variables: {q1: {min: 0, max: 5}}}
  - {name: oil, variables: {q2: {min: 0, max: 5}}}
  - {name: gas, variables: {q3: {min: 0, max: 5}}}
budget: 80
