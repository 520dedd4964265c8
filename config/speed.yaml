# Time and memory per iteration. Run with --cores 1, on an idle machine.
name: speed

timings:
  - {name: p1_pe, study: &p1 config/studies/p1.yaml, set: {method: pe}, gpgame: true}
  - {name: p1_sur, study: *p1, set: {method: sur}, gpgame: true}
  - {name: d8_pe, study: &d8 config/studies/differential_8.yaml, set: {method: pe}, gpgame: true}
  - {name: d8_sur, study: *d8, set: {method: sur}, gpgame: true}
  - {name: d16_pe, study: &d16 config/studies/differential_16.yaml, set: {method: pe}, gpgame: true}
  - {name: d16_sur, study: *d16, set: {method: sur}, gpgame: true}

  - {name: p1_pe_paper, study: *p1, set: &pe {method: pe, surrogate: paper}}
  - {name: p1_sur_paper, study: *p1, set: &sur {method: sur, surrogate: paper}}
  - {name: d8_pe_paper, study: *d8, set: *pe}
  - {name: d8_sur_paper, study: *d8, set: *sur}
  - {name: d16_pe_paper, study: *d16, set: *pe}
  - {name: d16_sur_paper, study: *d16, set: *sur}

  - {name: p1_sur_threads, study: *p1, set: {method: sur}, threads: 2}
  - {name: d16_sur_threads, study: *d16, set: {method: sur}, threads: 2}
  - {name: d16_regret, study: *d16, set: {method: regret, initial: 200}}
  # Too few points to pin the quadratic down, which leaves more work to do.
  - {name: d16_regret_early, study: *d16, set: {method: regret, initial: 120}}
  # Each over a twentieth more calls, so with the first fit and one more.
  - {name: climate, study: config/studies/climate.yaml, set: {initial: 400, budget: 500}, iterations: 21}
  - {name: climate_100, study: config/studies/large/climate_100.yaml, set: {initial: 1000, budget: 1100}, iterations: 51}

  # The annulus at its last iteration's size, then at ten times the profiles or the points.
  - {name: annulus, study: &annulus config/studies/annulus.yaml, set: {initial: 200, budget: 2000}}
  - {name: annulus_profiles, study: *annulus, set: {initial: 200, budget: 2000}, actions: 3163}
  - {name: annulus_points, study: *annulus, set: {initial: 2000, budget: 11000}, iterations: 3}
  - name: annulus_points_threads
    study: *annulus
    set: {initial: 2000, budget: 11000}
    iterations: 3
    threads: 2

  - {name: five_players, study: config/studies/benchmark/tullock_5.yaml, set: {method: sur, initial: 50}}
  - name: ten_players
    study: config/studies/benchmark/tullock_10.yaml
    set: {method: sur, initial: 100}
    iterations: 3
