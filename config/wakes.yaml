# A wind farm with three owners. Finding its true best replies takes far longer than the runs.
name: wakes

experiments:
  - study: config/studies/wakes.yaml
    role: many_variables
    methods: [regret, quasi_newton]
    seeds: 10
    cheap: true
    set_for: {quasi_newton: {budget: 200}}
    truth: {vectorized: true, every: 10, starts: 2, scale: [1.647, 1.739, 1.652]}
