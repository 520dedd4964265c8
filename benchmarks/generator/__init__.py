"""Random games with known answers, and judges of all that a result says of them.

The games cross every kind of variable, one to six variables a player, every concept, known and
learnt constraints, roles, noise, failing regions, scales, sweeps and restatements. Some are the
textbook games of `simulators`. `traits` has the odds.

In the others, each cost is the least of a few increasing functions of convex quadratics, so every
pure best reply is exact. Everything else is computed by `nashbo.oracle` and by `solutions`.

`fields` has a judge for each field of a result, and `sentences` for its note and its report. Only
`trial` imports the solver, and only by its public names.
"""
