# The paper's noiseless experiments on many more seeds, for success rates with intervals.
name: extended

defaults:
  methods: [pe, sur]
  seeds: 20
  cheap: true
  pack: true
  set: {surrogate: paper}
  truth: {vectorized: true}

experiments:
  - {study: config/studies/p1.yaml, role: p1, seeds: 100}
  - {name: p1_nashbo, study: config/studies/p1.yaml, role: p1, seeds: 100, set: {}}
  - {study: config/studies/differential_8.yaml, role: differential}
  - {study: config/studies/differential_16.yaml, role: differential}
