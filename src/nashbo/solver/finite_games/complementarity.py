"""Mixed complementarity problems: find l ≤ z ≤ u with F(z) = 0, or else pressing z on its bound.

A primal-dual interior point method solves F(z) = a - b with (z - l) a = (u - z) b = μ, for a μ that
falls to 0. Its steps do not depend on the scales of z and F, so it suits costs that are nearly
linear, and unlike iterated best replies it converges where the replies cycle.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array

UNBOUNDED = 1e100
# Of the residual z - clip(z - F, l, u), with each row of F scaled to a slope of 1.
_EXACT = 1e-9
_CONVERGED = 1e-5  # a posterior mean has rounding, which may stop it this early
_INSET = 0.02  # from a bound, at the start: little enough to keep to the nearest solution
_MOST_STEPS = 40
_PATIENCE = 8  # steps in a row that lower neither the residual nor μ by a tenth

# From m × n unknowns, and the numbers of the problems that they belong to, to F and its Jacobian.
Conditions = Callable[[Array, Array], tuple[Array, Array]]


class Solved(NamedTuple):
    """For m problems: the best z that each reached (m × n), and whether that is a solution."""

    z: Array
    has_converged: Array


def linear_solutions(matrices: Array, right: Array) -> Array:
    """For a stack of systems. Where one is singular, the solution of least norm."""
    matrices = matrices + 1e-10 * np.eye(matrices.shape[-1])
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        return np.linalg.pinv(matrices) @ right


def solve(conditions: Conditions, starts: Array, lower: Array, upper: Array) -> Solved:
    """Solve m problems side by side, from these starts (m × n). Their sizes should be near 1."""
    signs, bounds = np.array([1.0, -1.0])[:, None, None], np.array([lower, upper])[:, None]
    is_bound, diagonal = np.abs(bounds) < UNBOUNDED, np.arange(len(lower))
    z = starts.clip(lower + np.where(is_bound[1, 0], _INSET, 0.5), upper - _INSET)
    f, jacobian = conditions(z, rows := np.arange(len(z)))
    scales = 1 / np.maximum(np.abs(jacobian).max(axis=2), 1e-3)
    mu = 5 * _INSET * np.abs(f * scales).max(axis=1, keepdims=True).clip(1e-12, 1)
    duals = (np.maximum(signs * f * scales, 0) + mu / (signs * (z - bounds))) * is_bound
    best, least, records = z.copy(), np.full(len(z), np.inf), np.full((2, len(z)), np.inf)
    idle, lengths = np.zeros(len(z)), np.ones((len(z), 1))
    for _ in range(_MOST_STEPS):
        f, jacobian = f * scales[rows], jacobian * scales[rows, :, None]
        gaps = np.maximum(signs * (z - bounds), 1e-18)
        aims, mu = z - f, (gaps * duals).sum(axis=(0, 2))[:, None] / max(is_bound.sum(), 1)
        sizes = np.linalg.norm(z - aims.clip(lower, upper), axis=1)
        is_best = sizes < least[rows]
        snapped = np.where(aims <= lower, lower, np.where(aims >= upper, upper, z))
        best[rows[is_best]] = snapped[is_best]
        least[rows[is_best]] = sizes[is_best]
        progress = np.array([sizes, np.maximum(mu[:, 0], _EXACT)])
        idle = (idle + 1) * ~(progress < 0.9 * records[:, rows]).any(axis=0)
        records[:, rows] = np.minimum(records[:, rows], progress)
        going = (sizes > _EXACT) & (idle < np.where(sizes < _CONVERGED, 1, _PATIENCE))
        if not going.any():
            break
        rows, z, f, jacobian = rows[going], z[going], f[going], jacobian[going]
        mu, idle, lengths = mu[going], idle[going], lengths[going]
        gaps, duals = gaps[:, going], duals[:, going]
        # After a short step μ falls little, which brings z back to the central path.
        pulls = mu * np.clip(1 - lengths, np.minimum(0.1, 10 * mu**0.5), 0.8) / gaps * is_bound
        jacobian[:, diagonal, diagonal] += (duals / gaps).sum(axis=0)
        step = linear_solutions(jacobian, (pulls[0] - pulls[1] - f)[..., None])[..., 0]
        dual_step = pulls - duals * (1 + signs * step / gaps)
        reach = np.maximum(-signs * step / gaps, -dual_step / (duals + 1e-300)).max(axis=(0, 2))
        lengths = 1 / np.maximum(reach[:, None] / (1 - mu.clip(1e-6, 0.01)), 1)
        z, duals = z + lengths * step, duals + lengths * dual_step
        f, jacobian = conditions(z, rows)
    return Solved(best, least < _CONVERGED)
