# Constraints, alike players, leaders, mixed play and bargains, on games with known solutions.
# It needs the `examples` extra.
name: concepts

defaults:
  methods: [regret]
  seeds: 10
  cheap: true
  pack: true
  truth: {vectorized: true}

experiments:
  # Constraints: known at 15 calls a variable, and learnt at 20.
  - &constrained
    role: constrained
    study: config/studies/constrained/a11.yaml
    truth: {answers: [[0.75, 0.25]], multipliers: [0.5]}
  - <<: *constrained
    study: config/studies/constrained/a11_learnt.yaml
    truth: {answers: [[0.75, 0.25]], multipliers: [0.5]}
  - <<: *constrained
    study: config/studies/constrained/harker.yaml
    truth: {answers: [[5, 9]], multipliers: [0]}
  - <<: *constrained
    study: config/studies/constrained/harker_learnt.yaml
    truth: {answers: [[5, 9]], multipliers: [0]}
  - <<: *constrained
    study: config/studies/constrained/river_basin.yaml
    truth: {answers: [[21.1448, 16.0279, 2.726]], multipliers: [0.5744, 0]}
  - <<: *constrained
    study: config/studies/constrained/river_basin_learnt.yaml
    truth: {answers: [[21.1448, 16.0279, 2.726]], multipliers: [0.5744, 0]}
  - <<: *constrained
    study: config/studies/constrained/switching.yaml
    truth: {answers: [[0.09, 0.09, 0.09, 0.09, 0.09, 0.09, 0.09, 0.09, 0.09, 0.09]], multipliers: [0]}
  - <<: *constrained
    study: config/studies/constrained/a17.yaml
    truth: {answers: [[0, 11, 8]], multipliers: [3, 1]}
  - <<: *constrained
    study: config/studies/constrained/a17_learnt.yaml
    truth: {answers: [[0, 11, 8]], multipliers: [3, 1]}
  - <<: *constrained
    study: config/studies/constrained/four_equilibria.yaml
    truth: {answers: [[2, -2], [-2, 3], [0, 1], [1, 0]]}
  - <<: *constrained
    study: config/studies/constrained/four_equilibria_learnt.yaml
    truth: {answers: [[2, -2], [-2, 3], [0, 1], [1, 0]]}
  - <<: *constrained
    study: config/studies/constrained/disc_learnt.yaml
    truth: {answers: [[0.6, 0.8]], multipliers: [1]}
  - <<: *constrained
    study: config/studies/constrained/smog_learnt.yaml
    truth: {answers: [[1, 2, 1.5]], multipliers: [2]}

  # Alike players. The auction is the benchmark's, at half its budgets.
  - &roles
    role: roles
    study: config/studies/structured/contest_20.yaml
  - {<<: *roles, study: config/studies/structured/contest_200.yaml}
  - {<<: *roles, study: config/studies/structured/two_fleets.yaml}
  - {<<: *roles, study: config/studies/structured/pacesetter.yaml}
  - {<<: *roles, study: config/studies/structured/shocked_market.yaml}
  - &alike {<<: *roles, study: config/studies/structured/auction_alike.yaml, seeds: 20}
  - {<<: *alike, name: auction_alike_stop, set: {tolerance: 0.0001, budget: 270}}

  # A leader, at 20 calls a variable.
  - &led
    role: leader
    study: config/studies/structured/henderson_quandt.yaml
    truth: {vectorized: true, answers: [[93.333333, 26.666667]]}
  - <<: *led
    study: config/studies/structured/bard.yaml
    truth: {vectorized: true, answers: [[1, 0]]}
  - <<: *led
    study: config/studies/structured/mirrlees.yaml
    truth: {vectorized: true, answers: [[0.99999999, 0.957504]]}
  - <<: *led
    study: config/studies/structured/emission_tax.yaml
    truth: {vectorized: true, answers: [[3.989885, 1.122017, 1.707339, 2.29266]]}
  - <<: *led
    study: config/studies/structured/toll_road.yaml
    truth: {vectorized: true, answers: [{toll: 1.657949, share: 0.513077}]}

  # Mixed play without a grid, at 30 calls a variable.
  - &box_mixed
    role: mixed
    study: config/studies/structured/pursuit_box.yaml
    truth: {vectorized: true, relative_regret: 0.001}
  - {<<: *box_mixed, study: config/studies/structured/ring_pursuit_box.yaml}
  - <<: *box_mixed
    name: power_market_30_peak
    study: config/studies/power_market_30.yaml
    seeds: 3
    set:
      simulator: {python: "../../simulators/examples/power_market.py:profits", parameters: &peak {case: case30, load: 1.2}}
      equilibrium: mixed
      budget: 180
    truth: {costs: "simulators/examples/power_market.py:exact_profits", parameters: *peak, relative_regret: 0.001}

  # Bargains.
  - &bargain
    name: p1_ks
    study: config/studies/p1.yaml
    role: concept
    methods: [sur]
    set: {equilibrium: ks, budget: 40}
    truth: {vectorized: true, distance: 0.02}
  - {<<: *bargain, name: p1_copula_ks, set: {equilibrium: copula_ks, budget: 40}}
  - {<<: *bargain, name: p1_nash_ks, set: {equilibrium: nash_ks, budget: 40}}
  - &dtlz2
    study: config/studies/benchmark/dtlz2.yaml
    role: concept
    methods: [sur]
    truth: {vectorized: true, distance: 0.02, values: [0.57735, 0.57735, 0.57735]}
  - {<<: *dtlz2, name: dtlz2_fixed, set: {disagreement: [1, 1, 1], budget: 35}}

  # Calibration to targets, against the same game with the squared distances as its outputs.
  - &target {<<: *dtlz2, study: config/studies/benchmark/suspension.yaml, role: target, truth: {vectorized: true, distance: 0.02}}
  - <<: *target
    name: suspension_squared
    set:
      simulator:
        python: &squared ../../../simulators/benchmark_games.py:squared_by_hand
        parameters: {game: suspension, targets: [1.2, 0.4, 10]}
      shared:
        variables: {mass: {min: 200, max: 400}, stiffness: {min: 10000, max: 40000}, damping: {min: 500, max: 2500}}
        objectives: {frequency: minimize, overshoot: minimize, sag: minimize}
        candidates: 1000
  - {<<: *target, study: config/studies/benchmark/dtlz2_targets.yaml}
  - <<: *target
    name: dtlz2_squared
    study: config/studies/benchmark/dtlz2_targets.yaml
    set:
      simulator: {python: *squared, parameters: {game: dtlz2, targets: [0.3, 0.4, 0.5]}}
      shared:
        variables: {x: {min: 0, max: 1, size: 4}}
        objectives: {f1: minimize, f2: minimize, f3: minimize}
        candidates: 1000

  # Mixed play in finite games.
  - &mixed
    study: config/studies/benchmark/rock_paper_scissors.yaml
    role: concept
    truth: {vectorized: true, relative_regret: 0.01}
  - <<: *mixed
    name: pursuit_mixed
    study: config/studies/benchmark/pursuit.yaml
    set: {equilibrium: mixed, budget: 56}
  - {<<: *mixed, study: config/studies/benchmark/gp_mixed.yaml}
  - {<<: *mixed, study: config/studies/benchmark/ring_pursuit.yaml}
