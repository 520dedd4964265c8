# The paper's noiseless experiments on more seeds, for success rates with intervals.
name: extended

defaults:
  methods: [pe, sur]
  seeds: 10
  cheap: true
  pack: true
  set: {surrogate: paper}
  truth: {vectorized: true}

experiments:
  - {study: config/studies/p1.yaml, role: p1, seeds: 40}
  - {name: p1_nashbo, study: config/studies/p1.yaml, role: p1, seeds: 40, set: {}}
  - {study: config/studies/differential_8.yaml, role: differential}
  - {study: config/studies/differential_16.yaml, role: differential}
