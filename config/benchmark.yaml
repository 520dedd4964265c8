# Every method on games with known equilibria, then batches and the other solution concepts.
name: benchmark

defaults:
  methods: [regret, ucb_pne, random, pe, sur, fixed_point]
  seeds: 10
  cheap: true
  pack: true
  truth: {vectorized: true}

experiments:
  - {name: p1_continuous, study: config/studies/p1.yaml, role: smooth, set: {budget: 30}}
  - {study: config/studies/benchmark/tullock.yaml, role: smooth}
  - {study: config/studies/benchmark/tullock_5.yaml, role: smooth}
  - {study: config/studies/benchmark/saddle.yaml, role: smooth}
  - {study: config/studies/benchmark/gp_2.yaml, role: smooth}
  - {study: config/studies/benchmark/gp_3.yaml, role: smooth}
  - {study: config/studies/benchmark/decoy.yaml, role: smooth}
  - {study: config/studies/benchmark/kink.yaml, role: hard}
  - {study: config/studies/benchmark/noisy_p1.yaml, role: hard}
  - {study: config/studies/benchmark/noisy_saddle.yaml, role: hard}
  - {study: config/studies/benchmark/pursuit.yaml, role: no_equilibrium}
  - {study: config/studies/benchmark/swirl.yaml, role: hard}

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
