# Smooth games in which each player has 4 to 12 variables. A held-out game is never used in tuning.
# A `scale` is what each player's own moves can change at the answer.
name: many_variables

defaults:
  role: many_variables
  methods: [regret, quasi_newton]
  seeds: 10
  cheap: true
  pack: true
  set_for: {quasi_newton: {budget: 400}}

experiments:
  - study: config/studies/climate.yaml
    truth: {vectorized: true, every: 5, scale: [23.77, 16.71, 24.86, 8.27, 50.23]}
  - study: config/studies/clinics.yaml
    methods: [regret]
    truth: {costs: "simulators/examples/clinics.py:expected_profits", every: 20, scale: [15.27, 19.16, 13.22]}
  - study: config/studies/minima/rosenbrock.yaml
    set: {budget: 320}
    truth: {vectorized: true, every: 10, starts: 4, regret: 0.01}
  - {study: config/studies/large/exporters.yaml, truth: {vectorized: true, every: 5, scale: [17.7, 18.07, 19.94]}}
  - {study: config/studies/large/fishery.yaml, truth: {vectorized: true, every: 4, scale: [2.317, 3.145]}}
  - {study: config/studies/large/entangled.yaml, truth: {vectorized: true, every: 3, scale: [3.556, 2.651]}}

  - {study: config/studies/held_out/power_control.yaml, held_out: true, truth: {vectorized: true, every: 2, scale: [2.58, 1.95, 2.64]}}
  - {study: config/studies/held_out/liquidation.yaml, held_out: true, truth: {vectorized: true, every: 2, scale: [11.7, 7.53]}}
  - {study: config/studies/held_out/advertising.yaml, held_out: true, truth: {vectorized: true, every: 2, scale: [2.97, 3.3]}}
  - {study: config/studies/held_out/markets.yaml, held_out: true, truth: {vectorized: true, every: 2, scale: [13.2, 11.9, 12.8]}}
  - {study: config/studies/held_out/epidemic.yaml, held_out: true, truth: {vectorized: true, every: 2, scale: [3.4, 3.1]}}
  - {study: config/studies/held_out/traffic.yaml, held_out: true, truth: {vectorized: true, every: 2}}
  - {study: config/studies/held_out/batteries.yaml, held_out: true, truth: {vectorized: true, every: 2, scale: [86.7, 137.0]}}
  - {study: config/studies/held_out/portfolios.yaml, held_out: true, truth: {vectorized: true, every: 2, scale: [3.24, 6.99, 13.0]}}
