"""A mixed equilibrium of any number of players, as the limit of logit responses (Turocy, 2005)."""

from collections.abc import Iterator

import numpy as np

from nashbo.base.arrays import Array, consecutive

_MOST_STEPS = 3000
_SHARPEST = 1e9  # λ, at which the regret is about log(actions) / λ


def averaged(table: Array, strategies: list[Array], kept: tuple[int, ...]) -> Array:
    """The table over the actions of the players kept, in their order, while the others mix."""
    for other in reversed(range(len(strategies))):
        if other not in kept:
            table = np.tensordot(table, strategies[other], axes=(other, 0))
    return table


def _equations(tables: Array, prior: Array, z: Array) -> tuple[Array, Array]:
    """H and its Jacobian at z = (log σ, λ). H = 0 says that σ_ik ∝ exp(prior_ik - λ c_ik(σ))."""
    own, sharpness, chances = consecutive(tables.shape[1:]), z[-1], np.exp(np.minimum(z[:-1], 5))
    strategies = [chances[part] for part in own]
    values, jacobian = z[:-1] - prior, np.eye(len(chances), len(z))
    for i, rows in enumerate(own):
        for j in filter(lambda j: j != i, range(len(own))):
            block = averaged(tables[i], strategies, (i, j))
            block = block if i < j else block.T
            jacobian[rows, own[j]] = sharpness * block * strategies[j]
            jacobian[rows, -1] = block @ strategies[j]
        values[rows] += sharpness * jacobian[rows, -1]
        # Only differences between actions count, which frees one row to make the chances sum to 1.
        values[rows] -= values[rows.start]
        jacobian[rows] -= jacobian[rows.start].copy()
        values[rows.start], jacobian[rows.start, rows] = strategies[i].sum() - 1, strategies[i]
    return values, jacobian


def logit_path(tables: Array, rng: np.random.Generator) -> Iterator[list[Array]]:
    """The strategies at each step of the path from λ = 0, by pseudo-arclength continuation.

    It starts from a random prior, so that a symmetry of the game makes no fork in the path.
    """
    own = consecutive(tables.shape[1:])
    prior = np.log(np.concatenate([rng.dirichlet(np.full(m, 20.0)) for m in tables.shape[1:]]))
    z, step, last = np.append(prior, 0.0), 0.3, np.eye(len(prior) + 1)[-1]
    tangent = np.linalg.solve(np.vstack([_equations(tables, prior, z)[1], last]), last)
    for _ in range(_MOST_STEPS):
        tangent /= np.linalg.norm(tangent)
        trial, moved = z + step * tangent, np.inf
        for _ in range(5):
            values, jacobian = _equations(tables, prior, trial)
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
