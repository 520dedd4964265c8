"""A player's gain in each draw of its cost, maximised over the continuum of its real variables.

Near a centre c, a draw is μ(c + δ) + ε + e · δ, where ε is its error at c and e that of its
gradient. Its best δ comes from a Newton step with the Hessian of μ. No fixed sample of moves would
find it among many variables, since each draw gains in a direction of its own.
"""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.quantity import NEAR, Stencil
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence.gains import DRAWS, SLOPE_STEP, GainSamples

_FLATTEST = 1e-6  # the least curvature, in standardised costs
_SWEEPS = 3  # of coordinate descent
_BINDING = 1e-3  # of the box: a step keeps to a constraint that is this near
_EXACT_DRAWS = 100  # the draws that gain the most, in which the step's gain is worked out exactly


class Neighbourhood:
    """The moves of one player within `NEAR` of a centre, in its w real coordinates.

    `stencil` has the centre, a step up each coordinate, and then a step down each: (1 + 2w) × d.
    """

    def __init__(self, model: Surrogate, player: int, centre: Array) -> None:
        self.model = model
        self.player = player
        self.centre = centre
        self.feasible = model.feasible.of(player)
        box = model.feasible.box
        self.real = real = np.flatnonzero(box.owned([player]) & box.real)
        self._lower = np.maximum(-centre[real], -NEAR)
        self._upper = np.minimum(1 - centre[real], NEAR)
        up, down = np.minimum(self._upper, SLOPE_STEP), np.maximum(self._lower, -SLOPE_STEP)
        self.stencil = self.moved(np.vstack([np.zeros(len(real)), np.diag(up), np.diag(down)]))
        self._widths = up - down

        gradients, hessians = model.costs[player].continuous_mean.derivatives(centre[None])
        self._gradient = gradients[0, real]
        # A Newton step descends only if the Hessian is made positive definite.
        curvatures, axes = np.linalg.eigh(hessians[0][np.ix_(real, real)])
        self._hessian = axes * np.maximum(np.abs(curvatures), _FLATTEST) @ axes.T

    def moved(self, steps: Array) -> Array:
        """Return the centre after each of m steps in the player's real coordinates: m × d."""
        points = np.tile(self.centre, (len(steps), 1))
        points[:, self.real] += steps
        return points

    def slopes(self, values: Array) -> Array:
        """Return central differences (… × w) from values at the stencil (… × (1 + 2w))."""
        up, down = np.split(values[..., 1:], 2, axis=-1)
        return (up - down) / self._widths

    def _penalised_hessian(self) -> Array:
        """Return the Hessian plus a steep curvature along the normal of each constraint that binds
        at the centre, so that a Newton step slides along those constraints: w × w."""
        boundaries = self.feasible.boundaries
        normals = boundaries.gradients(self.centre[None], self.real)[0]
        lengths = np.linalg.norm(normals, axis=1)
        binds = (boundaries.values(self.centre[None])[0] > -_BINDING * lengths) & (lengths > 0)
        normals = normals[binds] / lengths[binds, None]
        return self._hessian + 1e5 * self._hessian.trace() * normals.T @ normals

    def steps(self, errors: Array, along_limits: bool = True) -> tuple[Array, Array]:
        """Return the steps δ that minimise g · δ + δᵀ H δ / 2 (m × w), and the fall in cost (m).

        g is the mean's gradient plus a row of `errors`. A Newton step in the coordinates that no
        bound holds is shortened to the neighbourhood, and coordinate descent then lets each
        coordinate meet or leave its bound. With `along_limits`, δ follows the binding constraints.
        """
        slopes = self._gradient + errors
        is_limited = along_limits and len(self.feasible.boundaries) > 0
        hessian = self._penalised_hessian() if is_limited else self._hessian
        is_free = np.where(self._gradient > 0, self._lower, self._upper) != 0
        steps = np.zeros(slopes.shape)
        steps[:, is_free] = -slopes[:, is_free] @ np.linalg.inv(hessian[np.ix_(is_free, is_free)])
        steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True) / NEAR, 1)
        steps = steps.clip(self._lower, self._upper)
        for _ in range(_SWEEPS):
            for j in range(len(self.real)):
                shift = (slopes[:, j] + steps @ hessian[j]) / hessian[j, j]
                steps[:, j] = (steps[:, j] - shift).clip(self._lower[j], self._upper[j])
        return steps, -((slopes + steps @ hessian / 2) * steps).sum(axis=1)

    def likely_moves(self, count: int, rng: np.random.Generator) -> Array:
        """Return the best nearby move under the mean, and under draws of the gradient's error that
        are scaled by 0.5 to 4: count × d. Every second move ignores the constraints."""
        gradient = Stencil(self.stencil[:, None], np.ones(1), lambda rows: self.slopes(rows.T).T)
        root = self.model.costs[self.player].contrasts(gradient).root
        errors = rng.standard_normal((count, root.shape[1])) @ root.T
        errors *= np.append(0, rng.uniform(0.5, 4, count - 1))[:, None]
        constrained, _ = self.steps(errors[::2])
        unconstrained, _ = self.steps(errors[1::2], along_limits=False)
        return self.moved(np.vstack([constrained, unconstrained]))

    def gains(self, errors: Array) -> Array:
        """Return what the best step from the centre gains in each of m draws of the cost.

        `errors` has the draws' errors at the stencil: m × (1 + 2w). In the draws that gain most,
        the step is made feasible and costed with the mean itself. The other draws keep the
        quadratic approximation's gain, capped at the least exact gain.
        """
        slope_errors = self.slopes(errors)
        steps, gains = self.steps(slope_errors)
        rows = np.argsort(errors[:, 0] - gains)[:_EXACT_DRAWS]
        points = self.feasible.project(self.moved(steps[rows]))
        # Not `penalised_mean`, since the centre may lie just outside a constraint.
        at_centre = self.model.mean(self.player, self.centre[None])
        mean_gains = at_centre - self.model.penalised_mean(self.player, points)
        feasible_steps = (points - self.centre)[:, self.real]
        exact_gains = mean_gains - (slope_errors[rows] * feasible_steps).sum(axis=1)
        gains = np.minimum(gains, exact_gains.min())
        gains[rows] = exact_gains
        return gains


class ContinuumGains(GainSamples):
    """A player's gains from the centre of the first neighbourhood to some listed moves, or to any
    point of any neighbourhood.

    The gain of a draw's best step is credited to the draw's best listed option nearby, which the
    next call can then aim at.
    """

    def __init__(
        self, neighbourhoods: list[Neighbourhood], moves: Array, rng: np.random.Generator
    ) -> None:
        first = neighbourhoods[0]
        points = np.vstack([*(around.stencil for around in neighbourhoods), moves])
        played = np.eye(1, len(points))[0]
        super().__init__(first.model, first.player, points[:, None], played, rng)
        draws = self._draws
        rows = np.arange(DRAWS)
        for k, around in enumerate(neighbourhoods):
            stencil = slice(k * len(first.stencil), (k + 1) * len(first.stencil))
            step_gains = around.gains(self._means[stencil] - self._unlimited[:, stencil])
            is_nearby = np.abs(points - around.centre).max(axis=1) <= NEAR
            is_nearby &= self.near if around is first else ~self.near
            nearby = np.flatnonzero(is_nearby & (self.sds > 0))
            if len(nearby):
                best = nearby[self._unlimited[:, nearby].argmax(axis=1)]
                # Until a distant minimum is located, its slope may go on over a whole range.
                step_gains = np.maximum(step_gains, 0) / (1 if around is first else NEAR)
                gains = self._unlimited[:, stencil.start] + step_gains
                draws[rows, best] = np.maximum(draws[rows, best], gains)
        self._choose(draws)
