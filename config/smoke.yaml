# Every rule on every problem, at budgets too small to conclude anything from.
name: smoke

defaults:
  seeds: 1
  cheap: true
  truth: {vectorized: true, regret: 0.001}

experiments:
  - study: &p1 config/studies/p1.yaml
    role: p1
    methods: [pe, sur, paper_fixed_point, fixed_point, quasi_newton]
    set: {budget: 12, surrogate: paper}
    set_for: {paper_fixed_point: {budget: 150}, fixed_point: {budget: 150}, quasi_newton: {budget: 40}}
  - study: &d8 config/studies/differential_8.yaml
    role: differential
    methods: [pe, paper_fixed_point, quasi_newton]
    set: {initial: 20, budget: 23, surrogate: paper}
  - study: config/studies/differential_16.yaml
    role: differential
    methods: [sur]
    set: {initial: 30, budget: 32}
  - study: &annulus config/studies/annulus.yaml
    role: annulus
    methods: [sur]
    set: {initial: 20, budget: 110, surrogate: paper}
    truth: &truth {costs: "simulators/annulus.py:noiseless_costs", vectorized: true}

  - name: annulus_continuous
    study: *annulus
    role: annulus_continuous
    methods: [regret]
    set: {initial: 20, budget: 110}
    truth: {<<: *truth, parameters: {splines: natural}}
  - study: config/studies/benchmark/saddle.yaml
    role: smooth
    methods: [regret, random]
    seeds: 2
    pack: true
    set: {budget: 10}
  - {study: config/studies/rough/capacity.yaml, role: rough, set: {budget: 14}}
  - {study: config/studies/held_out/research.yaml, role: many_variables, methods: [quasi_newton], held_out: true, set: {budget: 30}}
  - {study: config/studies/rough/auction.yaml, role: stopped, set: {budget: 14, common_seeds: true, tolerance: 5%}}
  - &constrained
    study: config/studies/constrained/a11.yaml
    role: constrained
    set: {budget: 8}
    truth: {answers: [[0.75, 0.25]], multipliers: [0.5]}
  - {<<: *constrained, study: config/studies/constrained/harker_learnt.yaml, truth: {}}
  - {<<: *constrained, study: config/studies/constrained/river_basin.yaml, truth: {}}
  - {<<: *constrained, study: config/studies/constrained/switching.yaml, truth: {}}
  - {<<: *constrained, study: config/studies/constrained/a17.yaml, truth: {}}
  - {<<: *constrained, study: config/studies/constrained/four_equilibria.yaml, truth: {}}
  - {study: config/studies/structured/contest_20.yaml, role: roles, set: {budget: 8}}
  - {study: config/studies/structured/two_fleets.yaml, role: roles, set: {budget: 11}}
  - study: config/studies/structured/mirrlees.yaml
    role: leader
    set: {budget: 8}
    truth: {vectorized: true, answers: [[0.99999999, 0.957504]]}
  - {study: config/studies/structured/pursuit_box.yaml, role: mixed, set: {budget: 8}}
  - {name: batch_1, study: *p1, role: batch, set: {initial: 2, budget: 6}}
  - {name: batch_4, study: *p1, role: batch, set: {initial: 2, budget: 6, batch: 4}}

  - {name: p1_ks, study: *p1, role: concept, set: {equilibrium: ks, budget: 8}}
  - {name: p1_copula_ks, study: *p1, role: concept, set: {equilibrium: copula_ks, budget: 8}}
  - {name: p1_nash_ks, study: *p1, role: concept, set: {equilibrium: nash_ks, budget: 8}}
  - {study: config/studies/benchmark/dtlz2.yaml, role: concept, set: {budget: 11}}
  - {study: config/studies/benchmark/suspension.yaml, role: target, set: {budget: 9}}
  - {study: config/studies/benchmark/rock_paper_scissors.yaml, role: concept}
  - {study: config/studies/benchmark/ring_pursuit.yaml, role: concept, set: {budget: 9}}

  - {study: config/studies/heat.yaml, cheap: false, truth: null, set: {budget: 10}}
  - {study: &fees config/studies/fees.yaml, set: {budget: 10}, truth: {regret: 0.001}}
  - {name: fleets_social, study: *fees, set: {budget: 10, equilibrium: social}, truth: {regret: 0.001}}
  - {name: market_all, study: config/studies/market.yaml, set: {budget: 9, all_equilibria: true}, truth: {regret: 0.001}}

timings:
  - {name: p1_pe, study: *p1, iterations: 2}
  - {name: p1_regret, study: *p1, iterations: 2, set: {method: regret}}
