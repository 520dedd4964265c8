"""Mixed complementarity problems: find l ≤ z ≤ u with F = 0, or F > 0 at l, or F < 0 at u.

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
_CONVERGED = 1e-5  # accepted too, since rounding in a posterior mean may stall the method
_INSET = 0.02  # from a bound, at the start: little enough to keep to the nearest solution
_MOST_STEPS = 40
_PATIENCE = 8  # steps in a row that lower neither the residual nor μ by a tenth

# From m × n unknowns, and the numbers of the problems that they belong to, to F and its Jacobian.
Conditions = Callable[[Array, Array], tuple[Array, Array]]

# The gaps z - l and u - z, and their duals a and b, are stacked as 2 × m × n.
_SIGNS = np.array([1.0, -1.0])[:, None, None]  # the derivative of each gap by z


class Solved(NamedTuple):
    """For m problems: the best z that each reached (m × n), and whether that is a solution."""

    z: Array
    has_converged: Array


def linear_solutions(matrices: Array, right: Array) -> Array:
    """Return x with A x = right for each of a stack of matrices A, after adding a tiny ridge. If
    any matrix is singular even so, the solutions are those of least norm."""
    matrices = matrices + 1e-10 * np.eye(matrices.shape[-1])
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        return np.linalg.pinv(matrices) @ right


def _newton_steps(
    f: Array, jacobian: Array, gaps: Array, duals: Array, targets: Array
) -> tuple[Array, Array]:
    """Return the Newton steps in z (m × n) and in the duals (a, b) towards F(z) = a - b and
    gap · dual = μ, for the gaps (z - l, u - z). `targets` is μ / gaps. `jacobian` is changed."""
    diagonal = np.arange(f.shape[1])
    jacobian[:, diagonal, diagonal] += (duals / gaps).sum(axis=0)
    step = linear_solutions(jacobian, (targets[0] - targets[1] - f)[..., None])[..., 0]
    return step, targets - duals * (1 + _SIGNS * step / gaps)


def solve(conditions: Conditions, starts: Array, lower: Array, upper: Array) -> Solved:
    """Solve m complementarity problems side by side from the starts (m × n), by an interior point
    method: find z with z = clip(z - F(z), lower, upper). The entries of z should be of size near 1.

    A problem stops once its residual is negligible or stalls, and keeps its z of least residual.
    """
    bounds = np.array([lower, upper])[:, None]
    has_bound = np.abs(bounds) < UNBOUNDED
    z = starts.clip(lower + np.where(has_bound[1, 0], _INSET, 0.5), upper - _INSET)
    active = np.arange(len(z))  # the problems that have not stopped
    f, jacobian = conditions(z, active)
    scales = 1 / np.maximum(np.abs(jacobian).max(axis=2), 1e-3)
    mu = 5 * _INSET * np.abs(f * scales).max(axis=1, keepdims=True).clip(1e-12, 1)
    duals = (np.maximum(_SIGNS * f * scales, 0) + mu / (_SIGNS * (z - bounds))) * has_bound

    best = z.copy()
    least_residuals = np.full(len(z), np.inf)
    records = np.full((2, len(z)), np.inf)  # the least residual and the least μ so far
    stalled = np.zeros(len(z))  # steps in a row
    lengths = np.ones((len(z), 1))  # of the last step, as a share of the Newton step
    for _ in range(_MOST_STEPS):
        f, jacobian = f * scales[active], jacobian * scales[active, :, None]
        gaps = np.maximum(_SIGNS * (z - bounds), 1e-18)
        mu = (gaps * duals).sum(axis=(0, 2))[:, None] / max(has_bound.sum(), 1)
        descended = z - f
        residuals = np.linalg.norm(z - descended.clip(lower, upper), axis=1)
        is_best = residuals < least_residuals[active]
        snapped = np.where(descended <= lower, lower, np.where(descended >= upper, upper, z))
        best[active[is_best]] = snapped[is_best]
        least_residuals[active[is_best]] = residuals[is_best]

        progress = np.array([residuals, np.maximum(mu[:, 0], _EXACT)])
        stalled = np.where((progress < 0.9 * records[:, active]).any(axis=0), 0, stalled + 1)
        records[:, active] = np.minimum(records[:, active], progress)
        going = (residuals > _EXACT) & (stalled < np.where(residuals < _CONVERGED, 1, _PATIENCE))
        if not going.any():
            break
        active, stalled, lengths = active[going], stalled[going], lengths[going]
        z, f, jacobian, mu = z[going], f[going], jacobian[going], mu[going]
        gaps, duals = gaps[:, going], duals[:, going]

        # After a short step μ falls little, which brings z back to the central path.
        next_mu = mu * np.clip(1 - lengths, np.minimum(0.1, 10 * mu**0.5), 0.8)
        step, dual_step = _newton_steps(f, jacobian, gaps, duals, next_mu / gaps * has_bound)
        # The step stops just short of using up any gap or any dual.
        used = np.maximum(-_SIGNS * step / gaps, -dual_step / (duals + 1e-300)).max(axis=(0, 2))
        lengths = 1 / np.maximum(used[:, None] / (1 - mu.clip(1e-6, 0.01)), 1)
        z, duals = z + lengths * step, duals + lengths * dual_step
        f, jacobian = conditions(z, active)
    return Solved(best, least_residuals < _CONVERGED)
