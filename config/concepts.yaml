# Constraints, identical players, leaders, mixed play and bargains, on games with known solutions.
# It needs the `examples` extra. A held-out game judges the solver, and is never used to tune it.
name: concepts

defaults:
  methods: [regret]
  seeds: 3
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
    seeds: 1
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
  - <<: *constrained
    study: config/studies/constrained/a16a.yaml
    truth: &a16a {every: 10, answers: [[10.403965, 13.035817, 15.407354, 17.381556, 18.771308]]}
  - &slow {<<: *constrained, study: config/studies/constrained/a16a_learnt.yaml, seeds: 1, truth: *a16a}
  - <<: *slow
    study: config/studies/constrained/a1.yaml
    truth: {every: 20, answers: [[0.3, 0.069436, 0.069436, 0.069436, 0.069436, 0.069436, 0.069436, 0.069436, 0.069436, 0.069436]]}
  - {<<: *slow, study: config/studies/constrained/a18.yaml, truth: {every: 20}}
  - <<: *slow
    study: config/studies/climate_cap.yaml
    truth: {every: 20, scale: [23.64, 16.65, 24.76, 8.238, 48.74]}
  - &unseen {<<: *constrained, study: config/studies/held_out/bandwidth.yaml, held_out: true, truth: {every: 5}}
  - {<<: *unseen, study: config/studies/held_out/bandwidth_learnt.yaml}
  - {<<: *unseen, study: config/studies/held_out/aquifer_learnt.yaml}
  - {<<: *unseen, study: config/studies/held_out/campaign.yaml}

  # Identical players. The auction is the benchmark's, at half its budgets.
  - &roles
    role: roles
    study: config/studies/structured/contest_20.yaml
  - {<<: *roles, study: config/studies/structured/contest_200.yaml}
  - {<<: *roles, study: config/studies/structured/two_fleets.yaml}
  - {<<: *roles, study: config/studies/structured/pacesetter.yaml}
  - {<<: *roles, study: config/studies/structured/shocked_market.yaml}
  - &alike {<<: *roles, study: config/studies/structured/auction_alike.yaml}
  - {<<: *alike, name: auction_alike_stop, set: {tolerance: 0.0001, budget: 270}}
  - {<<: *roles, study: config/studies/held_out/pasture.yaml, held_out: true}
  - {<<: *roles, study: config/studies/held_out/security.yaml, held_out: true, truth: {vectorized: true, every: 5}}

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
  - <<: *led
    study: config/studies/structured/bard_1988_ex3.yaml
    seeds: 1
    truth: {vectorized: true, every: 3, answers: [[0, 2, 1.875, 0.90625]]}
  - <<: *led
    study: config/studies/structured/clark_westerberg_1990a.yaml
    truth: {vectorized: true, every: 3, answers: [[1, 3]]}
  - <<: *led
    study: config/studies/structured/colson_2002_bipa1.yaml
    truth: {vectorized: true, every: 3, answers: [[5, 5]]}
  - <<: *led
    study: config/studies/structured/mitsos_barton_2006_ex312.yaml
    truth: {vectorized: true, every: 3, answers: [[0, 0]]}
  - <<: *led
    study: config/studies/held_out/gumus_floudas_2001_ex1.yaml
    held_out: true
    truth: {vectorized: true, every: 3, answers: [[11.25, 5]]}
  - <<: *led
    study: config/studies/held_out/mitsos_barton_2006_ex324.yaml
    held_out: true
    truth: {vectorized: true, every: 3, answers: [[0.210662, 1.799097]]}
  - <<: *led
    study: config/studies/held_out/wholesale.yaml
    held_out: true
    truth: {vectorized: true, every: 3, answers: [[3, 5]]}
  - <<: *led
    study: config/studies/held_out/subsidy.yaml
    held_out: true
    truth: {vectorized: true, every: 3, answers: [[0.469142, 0.854528, 1.166319]]}

  # Mixed play without a grid, at 30 calls a variable.
  - &box_mixed
    role: mixed
    study: config/studies/structured/pursuit_box.yaml
    truth: {vectorized: true, relative_regret: 0.001}
  - {<<: *box_mixed, study: config/studies/structured/ring_pursuit_box.yaml}
  - {<<: *box_mixed, study: config/studies/structured/parrilo.yaml}
  - &wide {<<: *box_mixed, study: config/studies/structured/all_pay.yaml, seeds: 1, truth: {vectorized: true, relative_regret: 0.001, every: 20}}
  - {<<: *wide, study: config/studies/structured/blotto.yaml}
  - {<<: *wide, study: config/studies/held_out/townsend.yaml, held_out: true}
  - {<<: *box_mixed, study: config/studies/held_out/separable.yaml, held_out: true}
  - {<<: *box_mixed, study: config/studies/held_out/inspection.yaml, held_out: true}
  - <<: *box_mixed
    name: power_market_30_peak
    study: config/studies/power_market_30.yaml
    seeds: 1
    set:
      simulator: {python: "../../simulators/examples/power_market.py:profits", parameters: &peak {case: case30, load: 1.2}}
      equilibrium: mixed
      budget: 180
    truth: {costs: "simulators/examples/power_market.py:exact_profits", parameters: *peak, relative_regret: 0.001, every: 45}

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
  - &compromise {<<: *dtlz2, study: config/studies/held_out/truss.yaml, held_out: true, truth: {vectorized: true, distance: 0.02}}
  - {<<: *compromise, study: config/studies/held_out/dispatch.yaml}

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
