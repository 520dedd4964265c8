# Textbook games whose payoffs level off: in a snug box, in boxes 4 and 20 times the answer, and in the
# first of those with uneven noise. A held-out game is never used in tuning.
name: textbook

defaults:
  role: textbook
  methods: [regret]
  seeds: 10
  cheap: true
  pack: true
  truth: {vectorized: true, every: 10, regret: 0.01}

experiments:
  - &logit {study: config/studies/textbook/logit.yaml}
  - <<: *logit
    name: logit_generous
    set:
      players: &logit_generous
        - {name: a, goal: maximize, variables: {xa: {min: 0.2, max: 4, size: 3}}}
        - {name: b, goal: maximize, variables: {xb: {min: 0.2, max: 4, size: 3}}}
  - <<: *logit
    name: logit_vast
    set:
      players:
        - {name: a, goal: maximize, variables: {xa: {min: 0.2, max: 20, size: 3}}}
        - {name: b, goal: maximize, variables: {xb: {min: 0.2, max: 20, size: 3}}}
  - <<: *logit
    name: logit_noisy
    set:
      players: *logit_generous
      noise: estimate
      simulator: {python: "../../../simulators/textbook_games.py:payoffs", parameters: {family: logit, noise: 0.003}}

  - &contest {study: config/studies/textbook/contest.yaml}
  - <<: *contest
    name: contest_generous
    set:
      players: &contest_generous
        - {name: a, goal: maximize, variables: {xa: {min: 0.2, max: 4, size: 2}}}
        - {name: b, goal: maximize, variables: {xb: {min: 0.2, max: 4, size: 2}}}
  - <<: *contest
    name: contest_vast
    set:
      players:
        - {name: a, goal: maximize, variables: {xa: {min: 0.2, max: 20, size: 2}}}
        - {name: b, goal: maximize, variables: {xb: {min: 0.2, max: 20, size: 2}}}
  - <<: *contest
    name: contest_noisy
    set:
      players: *contest_generous
      noise: estimate
      simulator: {python: "../../../simulators/textbook_games.py:payoffs", parameters: {family: contest, noise: 0.003}}

  - &congestion {study: config/studies/textbook/congestion.yaml}
  - <<: *congestion
    name: congestion_generous
    set:
      players: &congestion_generous
        - {name: a, goal: maximize, variables: {xa: {min: 0.2, max: 4, size: 6}}}
        - {name: b, goal: maximize, variables: {xb: {min: 0.2, max: 4, size: 6}}}
  - <<: *congestion
    name: congestion_vast
    set:
      players:
        - {name: a, goal: maximize, variables: {xa: {min: 0.2, max: 20, size: 6}}}
        - {name: b, goal: maximize, variables: {xb: {min: 0.2, max: 20, size: 6}}}
  - <<: *congestion
    name: congestion_noisy
    set:
      players: *congestion_generous
      noise: estimate
      simulator: {python: "../../../simulators/textbook_games.py:payoffs", parameters: {family: congestion, noise: 0.003}}

  - &advertising {study: config/studies/textbook/advertising.yaml}
  - <<: *advertising
    name: advertising_generous
    set:
      players: &advertising_generous
        - {name: a, goal: maximize, variables: {xa: {min: 0.2, max: 4, size: 4}}}
        - {name: b, goal: maximize, variables: {xb: {min: 0.2, max: 4, size: 4}}}
  - <<: *advertising
    name: advertising_vast
    set:
      players:
        - {name: a, goal: maximize, variables: {xa: {min: 0.2, max: 20, size: 4}}}
        - {name: b, goal: maximize, variables: {xb: {min: 0.2, max: 20, size: 4}}}
  - <<: *advertising
    name: advertising_noisy
    set:
      players: *advertising_generous
      noise: estimate
      simulator: {python: "../../../simulators/textbook_games.py:payoffs", parameters: {family: advertising, noise: 0.003}}

  - &ces {study: config/studies/textbook/ces.yaml, held_out: true}
  - <<: *ces
    name: ces_generous
    set:
      players: &ces_generous
        - {name: a, goal: maximize, variables: {xa: {min: 0.2, max: 4, size: 2}}}
        - {name: b, goal: maximize, variables: {xb: {min: 0.2, max: 4, size: 2}}}
  - <<: *ces
    name: ces_vast
    set:
      players:
        - {name: a, goal: maximize, variables: {xa: {min: 0.2, max: 20, size: 2}}}
        - {name: b, goal: maximize, variables: {xb: {min: 0.2, max: 20, size: 2}}}
  - <<: *ces
    name: ces_noisy
    set:
      players: *ces_generous
      noise: estimate
      simulator: {python: "../../../simulators/textbook_games.py:payoffs", parameters: {family: ces, noise: 0.003}}

  - &research {study: config/studies/textbook/research.yaml, held_out: true}
  - <<: *research
    name: research_generous
    set:
      players: &research_generous
        - {name: a, goal: maximize, variables: {xa: {min: 0.2, max: 4, size: 5}}}
        - {name: b, goal: maximize, variables: {xb: {min: 0.2, max: 4, size: 5}}}
  - <<: *research
    name: research_vast
    set:
      players:
        - {name: a, goal: maximize, variables: {xa: {min: 0.2, max: 20, size: 5}}}
        - {name: b, goal: maximize, variables: {xb: {min: 0.2, max: 20, size: 5}}}
  - <<: *research
    name: research_noisy
    set:
      players: *research_generous
      noise: estimate
      simulator: {python: "../../../simulators/textbook_games.py:payoffs", parameters: {family: research, noise: 0.003}}
