# The climate game with 100 variables.
name: large

experiments:
  - study: config/studies/large/climate_100.yaml
    role: many_variables
    methods: [regret, quasi_newton]
    seeds: 3
    cheap: true
    set_for: {quasi_newton: {budget: 1200}}
    truth: {vectorized: true, every: 20, scale: [23.77, 16.71, 24.86, 8.27, 50.23]}
