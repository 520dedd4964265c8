# Two players with six variables and four local minima each, at 30 calls a variable.
name: hartmann

experiments:
  - study: config/studies/minima/hartmann.yaml
    role: local_minima
    seeds: 10
    cheap: true
    set: {budget: 360}
    truth: {vectorized: true, every: 30, starts: 12, regret: 0.01}
