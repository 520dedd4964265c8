# The paper's experiments, and then those that go beyond it. docs/workflow.md explains each key.
name: paper

defaults:
  seeds: 5
  cheap: true  # a change to the solver starts the runs afresh
  truth: {vectorized: true, regret: 0.001}  # judged by the simulator itself, outside the budget

experiments:
  - study: config/studies/p1.yaml
    role: p1
    methods: [pe, sur, fixed_point]
    seeds: 20
    set_for: {fixed_point: {budget: 2000}}

  - study: config/studies/differential_8.yaml
    role: differential
    methods: [pe, sur, fixed_point]
    set_for: {fixed_point: {budget: 10000}}

  - study: config/studies/differential_16.yaml
    role: differential
    methods: [pe, sur, fixed_point]
    set_for: {fixed_point: {budget: 10000}}

  - study: config/studies/annulus.yaml
    role: annulus
    methods: [sur, pe]
    truth: &annulus {costs: "simulators/annulus.py:noiseless_costs", vectorized: true, regret: 0.001}

  - name: annulus_noiseless
    study: config/studies/annulus.yaml
    role: annulus_noiseless
    methods: [fixed_point]
    set:
      simulator: {python: "../../simulators/annulus.py:costs", parameters: {noise: 0}}
      noise: 0
      replicates: 1
      budget: 8000
    truth: *annulus

  # Beyond the paper: no grid.
  - name: differential_8_continuous
    study: config/studies/differential_8.yaml
    role: differential_continuous
    methods: [regret]
    set: {initial: null, budget: 60}

  - name: differential_16_continuous
    study: config/studies/differential_16.yaml
    role: differential_continuous
    methods: [regret]
    set: {initial: null, budget: 170}

  - name: annulus_continuous
    study: config/studies/annulus.yaml
    role: annulus_continuous
    methods: [regret]
    set:
      simulator: {python: "../../simulators/annulus.py:costs", parameters: {splines: periodic}}
      initial: null
      replicates: 1  # the search chooses when to repeat a point
      tolerance: 0.001
    truth: {<<: *annulus, parameters: {splines: periodic}}

  # Small games, for the accuracy of `regret` and the honesty of its bound.
  - <<: &small {methods: [regret], seeds: 10, pack: true, truth: {vectorized: true}}
    name: p1_continuous
    study: config/studies/p1.yaml
    role: smooth
    set: {budget: 30}
  - {<<: *small, study: config/studies/benchmark/tullock.yaml, role: smooth}
  - {<<: *small, study: config/studies/benchmark/tullock_5.yaml, role: smooth}
  - {<<: *small, study: config/studies/benchmark/saddle.yaml, role: smooth}
  - {<<: *small, study: config/studies/benchmark/gp_2.yaml, role: smooth}
  - {<<: *small, study: config/studies/benchmark/gp_3.yaml, role: smooth}
  - {<<: *small, study: config/studies/benchmark/decoy.yaml, role: smooth}
  - {<<: *small, study: config/studies/benchmark/kink.yaml, role: hard}
  - {<<: *small, study: config/studies/benchmark/noisy_p1.yaml, role: hard}
  - {<<: *small, study: config/studies/benchmark/noisy_saddle.yaml, role: hard}
  - {<<: *small, study: config/studies/benchmark/pursuit.yaml, role: no_equilibrium}
