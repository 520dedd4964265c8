# The paper's problems: by its own method, and then by nashbo's. docs/workflow.md explains each key.
name: paper

defaults:
  seeds: 5  # as in the paper
  cheap: true  # a change to the solver starts the runs afresh
  pack: true
  set: {surrogate: paper}
  truth: {vectorized: true, regret: 0.001}  # judged by the simulator itself, outside the budget

experiments:
  - study: config/studies/p1.yaml
    role: p1
    methods: &methods [pe, sur, paper_fixed_point, fixed_point, quasi_newton]
    set_for: &until_it_stops {paper_fixed_point: &ample {budget: 10000}, fixed_point: *ample, quasi_newton: *ample}

  - study: config/studies/differential_8.yaml
    role: differential
    methods: *methods
    set_for: *until_it_stops

  - study: config/studies/differential_16.yaml
    role: differential
    methods: *methods
    set_for: *until_it_stops

  # A guess at why the paper saw one equilibrium: the effort is summed without the step length.
  - &guess
    name: differential_8_guess
    study: config/studies/differential_8.yaml
    role: differential_guess
    methods: *methods
    set_for: *until_it_stops
    set:
      surrogate: paper
      simulator: {python: "../../simulators/differential_game.py:costs", parameters: {effort_step: 1}}

  - {<<: *guess, name: differential_16_guess, study: config/studies/differential_16.yaml}

  - study: config/studies/annulus.yaml
    role: annulus
    methods: [sur]
    truth: &annulus {costs: "simulators/annulus.py:noiseless_costs", vectorized: true, regret: 0.001}

  # Of P_E on the annulus, the paper gives only the time of an iteration.
  - {name: annulus_timed, study: config/studies/annulus.yaml, role: annulus, methods: [pe], seeds: 1, truth: *annulus}

  - name: annulus_noiseless
    study: config/studies/annulus.yaml
    role: annulus_noiseless
    methods: [paper_fixed_point, fixed_point, quasi_newton]
    set:
      surrogate: paper
      simulator: {python: "../../simulators/annulus.py:costs", parameters: {noise: 0}}
      noise: 0
      replicates: 1
      budget: 5000  # what the paper says it takes
    truth: *annulus

  # nashbo's own model. The games in many variables are better searched without a grid.
  - {name: p1_nashbo, study: config/studies/p1.yaml, role: p1, methods: [pe, sur], set: {noise: 0}}

  - name: differential_8_continuous
    study: config/studies/differential_8.yaml
    role: differential_continuous
    methods: [regret]
    set: {initial: null, budget: 60}

  - name: differential_16_continuous
    study: config/studies/differential_16.yaml
    role: differential_continuous
    methods: [regret]
    set: {budget: 170}

  - name: annulus_continuous
    study: config/studies/annulus.yaml
    role: annulus_continuous
    methods: [regret]
    set:
      simulator: {python: "../../simulators/annulus.py:costs", parameters: {splines: periodic}}
      initial: null
      replicates: 1  # the search chooses when to repeat a point
      budget: 250  # a quarter of the paper's
    truth: {<<: *annulus, parameters: {splines: periodic}}
