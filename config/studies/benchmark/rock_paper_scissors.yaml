# The only equilibrium plays each move a third of the time.
simulator:
  python: ../../../simulators/benchmark_games.py:rock_paper_scissors
players:
  - {name: a, variables: {move_a: {choices: [rock, paper, scissors]}}}
  - {name: b, variables: {move_b: {choices: [rock, paper, scissors]}}}
equilibrium: mixed
budget: 9
