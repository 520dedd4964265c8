# Every family of game on a few seeds, to run after each change to the solver:
#     snakemake --configfile config/quick.yaml && nashbo compare results/quick
# It steers tuning, so it has no held-out game. It needs the `examples` extra.
name: quick

defaults:
  methods: [regret]
  seeds: 2
  cheap: true
  pack: true
  truth: &plain {vectorized: true, every: 3}

experiments:
  # Players with many variables. The slowest games have a shorter budget than their studies'.
  - &large
    study: config/studies/climate.yaml
    role: many_variables
    methods: [regret, quasi_newton]
    seeds: 1
    set_for: {quasi_newton: {budget: 400}}
    truth: {vectorized: true, every: 10, scale: [23.77, 16.71, 24.86, 8.27, 50.23]}
  - <<: *large
    study: config/studies/wakes.yaml
    set_for: {quasi_newton: {budget: 110}}
    truth: {vectorized: true, every: 50, scale: [1.647, 1.739, 1.652]}
  - <<: *large
    study: config/studies/clinics.yaml
    methods: [regret]
    truth: {costs: "simulators/examples/clinics.py:expected_profits", every: 40, scale: [15.27, 19.16, 13.22]}
  - &valley {<<: *large, study: config/studies/minima/rosenbrock.yaml, truth: {vectorized: true, every: 20, starts: 4}}
  - {<<: *valley, study: config/studies/minima/hartmann.yaml, role: local_minima, truth: {vectorized: true, every: 20, starts: 12}}
  - <<: *large
    study: config/studies/differential_8.yaml
    set: {initial: null, budget: 70}
    truth: {vectorized: true, regret: 0.001}

  # Small games, smooth and rough, each stopped by a tolerance.
  - &smooth {study: config/studies/p1.yaml, role: smooth, seeds: 5, set: {tolerance: 0.001, budget: 60}}
  - {<<: *smooth, study: config/studies/benchmark/saddle.yaml, set: {tolerance: 0.0001, budget: 60}}
  - {<<: *smooth, study: config/studies/benchmark/decoy.yaml, set: {tolerance: 0.0001, budget: 60}}
  - {role: smooth, study: config/studies/benchmark/gp_3.yaml, set: {tolerance: 0.0001, budget: 90}}
  - {role: smooth, study: config/studies/benchmark/tullock_5.yaml, set: {tolerance: 0.00001, budget: 150}}
  - {role: no_equilibrium, study: config/studies/benchmark/pursuit.yaml}
  - {role: hard, study: config/studies/benchmark/kink.yaml, set: {tolerance: 0.001, budget: 60}}
  - {role: hard, study: config/studies/benchmark/noisy_p1.yaml, set: {tolerance: 0.1, budget: 100}}
  - {role: rough, study: config/studies/rough/steep.yaml, set: {tolerance: 0.001, budget: 60}}
  - {role: rough, study: config/studies/rough/capacity.yaml, set: {tolerance: 0.01, budget: 90}}
  - {role: rough, study: config/studies/rough/fine.yaml, set: {tolerance: 0.001, budget: 60}}
  - {role: rough, study: config/studies/rough/lossy_wall.yaml, set: {tolerance: 0.1, budget: 100}}
  - {role: rough, study: config/studies/rough/auction.yaml, set: {tolerance: 0.001, common_seeds: true}}
  - role: rough
    study: config/studies/rough/undeclared.yaml
    set: {tolerance: 0.03, budget: 90}
    truth: {<<: *plain, costs: "simulators/rough_games.py:contest"}
  - role: rough
    study: config/studies/power_market_9.yaml
    set: {tolerance: 0.1%, budget: 90}
    truth: {costs: "simulators/examples/power_market.py:exact_profits", every: 10}
  - role: rough
    study: config/studies/supply_chain.yaml
    set: {tolerance: 10%, budget: 100}
    truth: {<<: *plain, costs: "simulators/examples/supply_chain.py:expected_costs"}

  # Textbook games, in a snug box and in one of four times the answer.
  - &textbook {study: config/studies/textbook/logit.yaml, role: textbook, seeds: 1, truth: {vectorized: true, every: 10, regret: 0.01}}
  - <<: *textbook
    study: config/studies/textbook/contest.yaml
    name: contest_generous
    set:
      players:
        - {name: a, goal: maximize, variables: {xa: {min: 0.2, max: 4, size: 2}}}
        - {name: b, goal: maximize, variables: {xb: {min: 0.2, max: 4, size: 2}}}

  # The paper's searches of a grid.
  - {name: p1_grid, study: config/studies/p1.yaml, role: p1, methods: [pe, sur], set: {surrogate: paper}, truth: {vectorized: true}}
  - {name: differential_8_grid, study: config/studies/differential_8.yaml, role: differential, methods: [pe], seeds: 1, truth: {vectorized: true}}

  # Constraints.
  - &constrained
    role: constrained
    study: config/studies/constrained/river_basin.yaml
    seeds: 1
    truth: {every: 10, answers: [[21.1448, 16.0279, 2.726]], multipliers: [0.5744, 0]}
  - <<: *constrained
    study: config/studies/constrained/disc_learnt.yaml
    truth: {every: 10, answers: [[0.6, 0.8]], multipliers: [1]}
  - <<: *constrained
    study: config/studies/constrained/four_equilibria.yaml
    truth: {every: 10, answers: [[2, -2], [-2, 3], [0, 1], [1, 0]]}
  - <<: *constrained
    study: config/studies/constrained/a16a.yaml
    truth: &a16a {every: 25, answers: [[10.403965, 13.035817, 15.407354, 17.381556, 18.771308]]}
  - {<<: *constrained, study: config/studies/constrained/a16a_learnt.yaml, set: {budget: 45}, truth: *a16a}
  - <<: *constrained
    study: config/studies/constrained/a1.yaml
    set: {budget: 40}
    truth: {every: 20, answers: [[0.3, 0.069436, 0.069436, 0.069436, 0.069436, 0.069436, 0.069436, 0.069436, 0.069436, 0.069436]]}
  - {<<: *constrained, study: config/studies/constrained/a18.yaml, set: {budget: 36}, truth: {every: 20}}
  - <<: *constrained
    study: config/studies/climate_cap.yaml
    set: {budget: 50}
    truth: {every: 20, scale: [23.64, 16.65, 24.76, 8.238, 48.74]}

  # Identical players.
  - {role: roles, study: config/studies/structured/contest_20.yaml}
  - {role: roles, study: config/studies/structured/two_fleets.yaml}
  - {role: roles, study: config/studies/structured/shocked_market.yaml}

  # A leader.
  - &led
    role: leader
    study: config/studies/structured/mirrlees.yaml
    seeds: 1
    truth: {<<: *plain, answers: [[0.99999999, 0.957504]]}
  - <<: *led
    study: config/studies/structured/toll_road.yaml
    truth: {<<: *plain, answers: [{toll: 1.657949, share: 0.513077}]}
  - <<: *led
    study: config/studies/structured/mitsos_barton_2006_ex312.yaml
    truth: {<<: *plain, answers: [[0, 0]]}
  - <<: *led
    study: config/studies/structured/clark_westerberg_1990a.yaml
    set: {budget: 20}
    truth: {<<: *plain, answers: [[1, 3]]}
  - <<: *led
    study: config/studies/structured/colson_2002_bipa1.yaml
    set: {budget: 24}
    truth: {<<: *plain, answers: [[5, 5]]}
  - <<: *led
    study: config/studies/structured/bard_1988_ex3.yaml
    set: {budget: 17}
    truth: {<<: *plain, answers: [[0, 2, 1.875, 0.90625]]}

  # Mixed play, and bargains.
  - &mixed
    role: mixed
    study: config/studies/structured/parrilo.yaml
    seeds: 1
    truth: {vectorized: true, every: 10, relative_regret: 0.001}
  - {<<: *mixed, study: config/studies/structured/pursuit_box.yaml}
  - {<<: *mixed, study: config/studies/structured/all_pay.yaml, set: {budget: 40}}
  - {<<: *mixed, study: config/studies/structured/blotto.yaml, set: {budget: 50}}
  - {role: concept, study: config/studies/benchmark/gp_mixed.yaml, truth: {vectorized: true, relative_regret: 0.01}}
  - &bargain
    name: p1_ks
    study: config/studies/p1.yaml
    role: concept
    methods: [sur]
    seeds: 1
    set: {equilibrium: ks, budget: 40}
    truth: {vectorized: true, distance: 0.02}
  - {<<: *bargain, name: suspension, study: config/studies/benchmark/suspension.yaml, role: target, set: {}}
