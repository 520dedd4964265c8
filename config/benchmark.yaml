# Every method on games with known equilibria, then batches and the other solution concepts.
# It needs the `examples` extra.
name: benchmark

defaults:
  methods: [regret, ucb_pne, random, pe, sur, fixed_point]
  seeds: 20
  cheap: true
  pack: true
  truth: {vectorized: true}

experiments:
  - &p1 {name: p1_continuous, study: config/studies/p1.yaml, role: smooth, set: {budget: 30}}
  - &tullock {study: config/studies/benchmark/tullock.yaml, role: smooth}
  - &tullock_5 {study: config/studies/benchmark/tullock_5.yaml, role: smooth}
  - &saddle {study: config/studies/benchmark/saddle.yaml, role: smooth}
  - &gp_2 {study: config/studies/benchmark/gp_2.yaml, role: smooth}
  - &gp_3 {study: config/studies/benchmark/gp_3.yaml, role: smooth}
  - &decoy {study: config/studies/benchmark/decoy.yaml, role: smooth}
  - &kink {study: config/studies/benchmark/kink.yaml, role: hard}
  - &noisy_p1 {study: config/studies/benchmark/noisy_p1.yaml, role: hard}
  - &noisy_saddle {study: config/studies/benchmark/noisy_saddle.yaml, role: hard}
  - &swirl {study: config/studies/benchmark/swirl.yaml, role: hard}
  - {study: config/studies/benchmark/pursuit.yaml, role: no_equilibrium}

  - &steep {study: config/studies/rough/steep.yaml, role: rough, methods: [regret, ucb_pne, random]}
  - &capacity {<<: *steep, study: config/studies/rough/capacity.yaml}
  - &rounded
    <<: *steep
    study: config/studies/rough/rounded.yaml
    truth: {costs: "simulators/rough_games.py:contest", vectorized: true}
  - &jittery {<<: *rounded, study: config/studies/rough/jittery.yaml}
  - &undeclared {<<: *rounded, study: config/studies/rough/undeclared.yaml}
  - &auction {<<: *steep, study: config/studies/rough/auction.yaml}
  - &auction_fixed_seed
    <<: *steep
    study: config/studies/rough/auction_fixed_seed.yaml
    truth: {costs: "simulators/rough_games.py:auction", vectorized: true}
  - &spillover {<<: *steep, study: config/studies/rough/spillover.yaml}
  - &fine {<<: *steep, study: config/studies/rough/fine.yaml}
  - &lossy_wall {<<: *steep, study: config/studies/rough/lossy_wall.yaml}
  - &demand_shock {<<: *steep, study: config/studies/rough/demand_shock.yaml}
  - &adjustment {<<: *steep, study: config/studies/rough/adjustment.yaml}
  - &queue {<<: *steep, study: config/studies/rough/queue.yaml}
  - &envy {<<: *steep, study: config/studies/rough/envy.yaml}
  - &overage {<<: *steep, study: config/studies/rough/overage.yaml}
  - &remeshed
    <<: *steep
    study: config/studies/rough/remeshed.yaml
    truth: {costs: "simulators/rough_games.py:duopoly", vectorized: true}
  - &power_market_9
    <<: *steep
    study: config/studies/power_market_9.yaml
    truth: {costs: &market "simulators/examples/power_market.py:exact_profits"}
  - &power_market_30
    <<: *steep
    study: config/studies/power_market_30.yaml
    truth: {costs: *market, parameters: {case: case30}}
  - &supply_chain
    <<: *steep
    study: config/studies/supply_chain.yaml
    truth: {costs: "simulators/examples/supply_chain.py:expected_costs", vectorized: true}

  - <<: *auction
    name: auction_common_seeds
    methods: [regret]
    set: {common_seeds: true, budget: 270}
  - <<: *demand_shock
    name: demand_shock_common_seeds
    methods: [regret]
    set: {common_seeds: true}

  # The same games, stopped by a tolerance.
  - <<: [&stop {role: stopped, methods: [regret]}, *p1]
    name: p1_stop
    set: {tolerance: 0.001, budget: 60}
  - {<<: [*stop, *tullock], name: tullock_stop, set: {tolerance: 0.00001, budget: 60}}
  - {<<: [*stop, *tullock_5], name: tullock_5_stop, set: {tolerance: 0.00001, budget: 150}}
  - {<<: [*stop, *saddle], name: saddle_stop, set: {tolerance: 0.0001, budget: 60}}
  - {<<: [*stop, *gp_2], name: gp_2_stop, set: {tolerance: 0.0001, budget: 60}}
  - {<<: [*stop, *gp_3], name: gp_3_stop, set: {tolerance: 0.0001, budget: 90}}
  - {<<: [*stop, *decoy], name: decoy_stop, set: {tolerance: 0.0001, budget: 60}}
  - {<<: [*stop, *kink], name: kink_stop, set: {tolerance: 0.001, budget: 60}}
  - {<<: [*stop, *noisy_p1], name: noisy_p1_stop, set: {tolerance: 0.1, budget: 100}}
  - {<<: [*stop, *noisy_saddle], name: noisy_saddle_stop, set: {tolerance: 0.05, budget: 100}}
  - {<<: [*stop, *swirl], name: swirl_stop, set: {tolerance: 1, budget: 160}}
  - {<<: [*stop, *steep], name: steep_stop, set: {tolerance: 0.001, budget: 60}}
  - {<<: [*stop, *capacity], name: capacity_stop, set: {tolerance: 0.01, budget: 90}}
  - {<<: [*stop, *rounded], name: rounded_stop, set: {tolerance: 0.001, budget: 90}}
  - {<<: [*stop, *jittery], name: jittery_stop, set: {tolerance: 0.003, budget: 90}}
  - {<<: [*stop, *undeclared], name: undeclared_stop, set: {tolerance: 0.03, budget: 90}}
  - {<<: [*stop, *auction], name: auction_stop, set: {tolerance: 0.0001, budget: 270}}
  - <<: [*stop, *auction_fixed_seed]
    name: auction_fixed_seed_stop
    set: {tolerance: 0.003, budget: 90}
  - {<<: [*stop, *spillover], name: spillover_stop, set: {tolerance: 0.001, budget: 60}}
  - {<<: [*stop, *fine], name: fine_stop, set: {tolerance: 0.001, budget: 60}}
  - {<<: [*stop, *lossy_wall], name: lossy_wall_stop, set: {tolerance: 0.1, budget: 100}}
  - {<<: [*stop, *demand_shock], name: demand_shock_stop, set: {tolerance: 1, budget: 100}}
  - {<<: [*stop, *adjustment], name: adjustment_stop, set: {tolerance: 0.001, budget: 90}}
  - {<<: [*stop, *queue], name: queue_stop, set: {tolerance: 0.001, budget: 90}}
  - {<<: [*stop, *envy], name: envy_stop, set: {tolerance: 0.001, budget: 90}}
  - {<<: [*stop, *overage], name: overage_stop, set: {tolerance: 0.05, budget: 100}}
  - {<<: [*stop, *remeshed], name: remeshed_stop, set: {tolerance: 0.001, budget: 60}}
  - {<<: [*stop, *power_market_9], name: power_market_9_stop, set: {tolerance: 0.1%, budget: 90}}
  - {<<: [*stop, *power_market_30], name: power_market_30_stop, set: {tolerance: 0.5%, budget: 150}}
  - {<<: [*stop, *supply_chain], name: supply_chain_stop, set: {tolerance: 10%, budget: 100}}

  # Constraints: known at 15 calls a variable, and learnt at 20.
  - &constrained
    role: constrained
    methods: [regret]
    seeds: 10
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

  # Alike players. The auction is the one above, at half its budgets.
  - &roles
    role: roles
    methods: [regret]
    seeds: 10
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
    methods: [regret]
    seeds: 10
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
    methods: [regret]
    seeds: 10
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
    truth: {costs: *market, parameters: *peak, relative_regret: 0.001}

  # With the paper's 80 initial points, d = 8 needs no further round at all, so these start from 20.
  - &p1_batch
    name: p1_batch_1
    study: config/studies/p1.yaml
    role: batch
    methods: [pe, sur]
    seeds: 20
    set: {budget: 22}
  - {<<: *p1_batch, name: p1_batch_4, set: {budget: 26, batch: 4}}
  - &differential_batch
    name: differential_8_batch_1
    study: config/studies/differential_8.yaml
    role: batch
    methods: [pe, sur]
    seeds: 5
    set: {initial: 20, budget: 68}
  - {<<: *differential_batch, name: differential_8_batch_4, set: {initial: 20, budget: 68, batch: 4}}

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
  - &target {<<: *dtlz2, study: config/studies/benchmark/suspension.yaml, role: target, seeds: 10, truth: {vectorized: true, distance: 0.02}}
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

  - &mixed
    study: config/studies/benchmark/rock_paper_scissors.yaml
    role: concept
    methods: [regret]
    truth: {vectorized: true, relative_regret: 0.01}
  - <<: *mixed
    name: pursuit_mixed
    study: config/studies/benchmark/pursuit.yaml
    set: {equilibrium: mixed, budget: 56}
  - {<<: *mixed, study: config/studies/benchmark/gp_mixed.yaml}
  - {<<: *mixed, study: config/studies/benchmark/ring_pursuit.yaml}
