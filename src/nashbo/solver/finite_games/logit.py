"""A mixed equilibrium of any number of players, as the limit of logit responses (Turocy, 2005)."""

from collections.abc import Iterator

import numpy as np

from nashbo.base.arrays import Array, consecutive
from nashbo.solver.finite_games.finite_game import FiniteGame

_MOST_STEPS = 3000
_SHARPEST = 1e9  # λ, at which the regret is about log(actions) / λ


def _equations(game: FiniteGame, prior: Array, z: Array) -> tuple[Array, Array]:
    """Return H and its Jacobian at z = (log σ, λ), for the probabilities σ of all actions.

    H = 0 says that σ_ik ∝ exp(prior_ik - λ c_ik(σ)), for player i's expected cost c_ik of action k.
    """
    sharpness = z[-1]
    probabilities = np.exp(np.minimum(z[:-1], 5))
    costs = np.concatenate(game.costs(probabilities))
    values = z[:-1] - prior + sharpness * costs
    by_logs = np.eye(len(costs)) + sharpness * game.jacobian(probabilities) * probabilities
    jacobian = np.column_stack([by_logs, costs])
    for rows in consecutive(game.sizes):
        # Only differences between actions count, which frees one row to make σ sum to 1.
        values[rows] -= values[rows.start]
        jacobian[rows] -= jacobian[rows.start].copy()
        values[rows.start] = probabilities[rows].sum() - 1
        jacobian[rows.start, rows] = probabilities[rows]
    return values, jacobian


def _corrected(
    game: FiniteGame, prior: Array, z: Array, tangent: Array
) -> tuple[Array, Array] | None:
    """Return the point of the logit path that Newton's method reaches from z, at right angles to
    the unit `tangent`, and the path's tangent there. Return None if the step must be shorter."""
    last_axis = np.eye(len(z))[-1]
    for _ in range(5):
        values, jacobian = _equations(game, prior, z)
        right = np.column_stack([np.append(values, 0), last_axis])
        try:
            change, new_tangent = np.linalg.solve(np.vstack([jacobian, tangent]), right).T
        except np.linalg.LinAlgError:
            return None
        z = z - change
        relative_change = np.abs(change / (1 + np.abs(z))).max()
        if relative_change <= 1e-9:
            # The norm is 1 / cos of the turn. A sharp turn is likelier a jump to another branch.
            return None if np.linalg.norm(new_tangent) > 1.05 else (z, new_tangent)
        if not relative_change <= 0.3:  # or NaN
            return None
    return None


def logit_path(game: FiniteGame, rng: np.random.Generator) -> Iterator[list[Array]]:
    """Yield the players' strategies along the path of logit equilibria, whose sharpness λ starts at
    0 and whose limit is a Nash equilibrium. The method is pseudo-arclength continuation.

    The path starts from a random prior, so that a symmetry of the game makes no fork in it.
    """
    prior = np.log(np.concatenate([rng.dirichlet(np.full(m, 20.0)) for m in game.sizes]))
    z = np.append(prior, 0.0)
    last_axis = np.eye(len(z))[-1]
    tangent = np.linalg.solve(np.vstack([_equations(game, prior, z)[1], last_axis]), last_axis)
    step = 0.3
    for _ in range(_MOST_STEPS):
        tangent /= np.linalg.norm(tangent)
        corrected = _corrected(game, prior, z + step * tangent, tangent)
        if corrected is None:
            step /= 2
            if step < 1e-9:
                return
            continue
        z, tangent = corrected
        step *= 1.6
        yield [np.exp(z[rows]) for rows in consecutive(game.sizes)]
        if not 0 <= z[-1] < _SHARPEST:
            return
