"""Random games with known best replies, and an oracle that judges runs on them.

The games cross every kind of variable, one to six variables a player, every concept, known and
learnt constraints, roles, noise, failing regions and scales. `traits` has the odds.

Each cost is the least of a few increasing functions of convex quadratics, so the oracle finds every
pure best reply exactly. A leader's best move and a reply to a mixture are exact among finitely many
moves. Otherwise they come from a scan, which may miss a fault but cannot invent one.

A `found` is wrong if the point is infeasible, or a true regret exceeds its tolerance. It is wrong
"in a local minimum" if it would be true without the cost's other minima. A denial is a `refuted` or
a `no_pure_equilibrium`. A bad call leaves a variable's values, or breaks a known constraint.

Only `trial` imports nashbo, and only its public names.
"""
