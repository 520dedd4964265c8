# Every method on games with known pure equilibria; then stopping at a tolerance, and batches.
# It needs the `examples` extra. A held-out game judges the solver, and is never used to tune it.
name: benchmark

defaults:
  methods: [regret, ucb_pne, random, pe, sur, quasi_newton, fixed_point]
  seeds: 3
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

  - &steep {study: config/studies/rough/steep.yaml, role: rough, methods: [regret, ucb_pne, random, quasi_newton]}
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
  - &adjustment {<<: *steep, study: config/studies/rough/adjustment.yaml, held_out: true}
  - &queue {<<: *adjustment, study: config/studies/rough/queue.yaml}
  - &envy {<<: *adjustment, study: config/studies/rough/envy.yaml}
  - &overage {<<: *adjustment, study: config/studies/rough/overage.yaml}
  - &remeshed
    <<: *adjustment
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
    methods: [regret, ucb_pne, random]
    truth: {costs: "simulators/examples/supply_chain.py:expected_costs", vectorized: true}

  - &unseen {study: config/studies/held_out/logit_prices.yaml, role: smooth, held_out: true}
  - {<<: *unseen, study: config/studies/held_out/research.yaml}
  - {<<: *unseen, study: config/studies/held_out/public_good.yaml}
  - {<<: *unseen, study: config/studies/held_out/fashion.yaml, role: no_equilibrium}
  - {<<: *adjustment, study: config/studies/held_out/sampled_prices.yaml}
  - {<<: *adjustment, study: config/studies/held_out/newsvendors.yaml}
  - {<<: *adjustment, study: config/studies/held_out/quota.yaml}
  - {<<: *adjustment, study: config/studies/held_out/staffing.yaml, methods: [regret, ucb_pne, random]}
  - <<: *adjustment
    study: config/studies/held_out/rounded_prices.yaml
    truth: {costs: "simulators/held_out_games.py:exact_prices", vectorized: true}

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

  # With the paper's 80 initial points, d = 8 needs no further round at all, so these start from 20.
  - &p1_batch
    name: p1_batch_1
    study: config/studies/p1.yaml
    role: batch
    methods: [pe, sur]
    seeds: 10
    set: {budget: 22}
  - {<<: *p1_batch, name: p1_batch_4, set: {budget: 26, batch: 4}}
  - &differential_batch
    name: differential_8_batch_1
    study: config/studies/differential_8.yaml
    role: batch
    methods: [pe, sur]
    set: {initial: 20, budget: 68}
  - {<<: *differential_batch, name: differential_8_batch_4, set: {initial: 20, budget: 68, batch: 4}}
