"""How much of the doubt about the players' regrets a call would remove."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.quantity import Candidates
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence.gains import GainSamples


def regret_reduction(
    model: Surrogate,
    deviations: list[GainSamples],
    tolerances: Array,
    candidates: Array,
    replicates: int,
) -> Array:
    """Return how much a call at each of m × d `candidates` x would teach about the regrets.

    That is Σ_players Σ_k s_k · corr(G_k, F(x))². G_k is the gain from deviation k, s_k its share of
    the regret divided by the tolerance, and F(x) the noisy observation. A learnt constraint at a
    deviation counts likewise. The sum is discounted by the risk that the call fails. `tolerances`
    go with the `deviations`, and are standardised.
    """
    calls = Candidates(candidates, replicates, model.seeds(0))
    total = np.zeros(len(candidates))
    for gains, tolerance in zip(deviations, tolerances, strict=True):
        for variance_removed, sds, shares in gains.unknowns:
            counted = (shares > 0) & (sds > 0)
            if counted.any():
                squared_correlations = variance_removed(calls)[counted] / sds[counted, None] ** 2
                total += shares[counted] @ np.minimum(squared_correlations, 1) / tolerance
    for boundary in model.learnt:
        for gains, tolerance in zip(deviations, tolerances, strict=True):
            if not boundary.constraint.limits(gains.player):
                continue
            shares = gains.feasibility_shares(boundary)
            counted = shares > 0
            if counted.any():
                explained = boundary.explained(gains.points[counted, 0], candidates, replicates)
                total += shares[counted] @ explained / tolerance
    return total * model.feasible.failures.safety(candidates)
