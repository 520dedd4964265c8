# Games in which each player's cost has several local minima. A held-out game is never used in tuning.
name: local_minima

defaults:
  role: local_minima
  methods: [regret]
  seeds: 10
  cheap: true
  pack: true
  truth: &truth {vectorized: true, every: 30, starts: 12, regret: 0.01}

experiments:
  - {study: config/studies/minima/craters.yaml}
  - {study: config/studies/minima/rastrigin.yaml, truth: {<<: *truth, starts: 24}}

  - &unseen {study: config/studies/held_out/styblinski_tang.yaml, held_out: true}
  - {<<: *unseen, study: config/studies/held_out/shekel.yaml}
  - {<<: *unseen, study: config/studies/held_out/levy.yaml}
  - {<<: *unseen, study: config/studies/held_out/ackley.yaml}
  - {<<: *unseen, study: config/studies/held_out/schwefel.yaml}
  - {<<: *unseen, study: config/studies/held_out/michalewicz.yaml}
