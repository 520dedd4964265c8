"""A mixed equilibrium of any number of players, as the limit of logit responses (Turocy, 2005)."""

from collections.abc import Iterator

import numpy as np

from nashbo.base.arrays import Array, consecutive
from nashbo.solver.finite_games.finite_game import FiniteGame

_MOST_STEPS = 3000
_SHARPEST = 1e9  # λ, at which the regret is about log(actions) / λ


def _equations(game: FiniteGame, prior: Array, z: Array) -> tuple[Array, Array]:
    """H and its Jacobian at z = (log σ, λ). H = 0 says that σ_ik ∝ exp(prior_ik - λ c_ik(σ))."""
    sharpness, probabilities = z[-1], np.exp(np.minimum(z[:-1], 5))
    costs = np.concatenate(game.costs(probabilities))
    values = z[:-1] - prior + sharpness * costs
    by_logs = np.eye(len(costs)) + sharpness * game.jacobian(probabilities) * probabilities
    jacobian = np.column_stack([by_logs, costs])
    for rows in consecutive(game.sizes):
        # Only differences between actions count, which frees one row to make the chances sum to 1.
        values[rows] -= values[rows.start]
        jacobian[rows] -= jacobian[rows.start].copy()
        values[rows.start], jacobian[rows.start, rows] = (
            probabilities[rows].sum() - 1,
            probabilities[rows],
        )
    return values, jacobian


def logit_path(game: FiniteGame, rng: np.random.Generator) -> Iterator[list[Array]]:
    """The strategies at each step of the path from λ = 0, by pseudo-arclength continuation.

    It starts from a random prior, so that a symmetry of the game makes no fork in the path.
    """
    own = consecutive(game.sizes)
    prior = np.log(np.concatenate([rng.dirichlet(np.full(m, 20.0)) for m in game.sizes]))
    z, step, last = np.append(prior, 0.0), 0.3, np.eye(len(prior) + 1)[-1]
    tangent = np.linalg.solve(np.vstack([_equations(game, prior, z)[1], last]), last)
    for _ in range(_MOST_STEPS):
        tangent /= np.linalg.norm(tangent)
        trial, moved = z + step * tangent, np.inf
        for _ in range(5):
            values, jacobian = _equations(game, prior, trial)
            system = np.vstack([jacobian, tangent])
            try:
                change, turned = np.linalg.solve(
                    system, np.column_stack([np.append(values, 0), last])
                ).T
            except np.linalg.LinAlgError:
                break
            trial = trial - change
            if not (moved := np.abs(change / (1 + np.abs(trial))).max()) > 1e-9 or moved > 0.3:
                break
        # A sharp turn is likelier a jump to another branch.
        if not moved <= 1e-9 or np.linalg.norm(turned) > 1.05:
            if (step := step / 2) < 1e-9:
                return
            continue
        z, tangent, step = trial, turned, 1.6 * step
        yield [np.exp(z[part]) for part in own]
        if not 0 <= z[-1] < _SHARPEST:
            return
