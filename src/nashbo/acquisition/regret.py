"""How much of the doubt about the players' regrets a call would remove."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.evidence.deviations import Deviations
from nashbo.surrogate.surrogate import Surrogate


def regret_reduction(
    model: Surrogate, deviations: list[Deviations], candidates: Array, replicates: int
) -> Array:
    """Σ_players Σ_options s_k · corr(G_k, F(x))², for each row x of `candidates`.

    G_k is the gain from option k, s_k its share of the regret in tolerances, and F(x) the noisy
    observation. A learnt constraint at an option counts likewise. The sum is discounted by the
    risk that the call fails.
    """
    total, seed = np.zeros(len(candidates)), np.array([model.seeds(0)])
    observations: dict[int, tuple[Array, Array, Array]] = {}
    for player in deviations:
        for doubt in player.doubts:
            if not (counted := doubt.shares > 0).any():
                continue
            if doubt.player not in observations:
                cost = model.costs[doubt.player]
                seen, noise = cost.next_calls(candidates, replicates)
                observations[doubt.player] = seen, *cost.posterior.observation(seen, noise, seed)
            seen, explained, observed = observations[doubt.player]
            cross = doubt.covariance(seen, explained)[counted]
            shares = cross**2 / np.outer(doubt.sds[counted] ** 2, observed)
            total += doubt.shares[counted] @ np.minimum(shares, 1) * player.urgency
    for boundary in model.learnt:
        for player in filter(lambda d: boundary.constraint.limits(d.player), deviations):
            shares = player.feasibility_shares(boundary)
            if (counted := shares > 0).any():
                explained = boundary.explained(player.points[counted, 0], candidates, replicates)
                total += shares[counted] @ explained * player.urgency
    return total * model.safety(candidates)
