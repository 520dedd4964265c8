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

_FLATTEST = 1e-6  # curvature, in standardised costs
_SWEEPS = 3
_BINDING = 1e-3  # of the box: a step keeps to a constraint that is this near
_FOLLOWED = 100  # draws, those that gain the most, in which the step's gain is worked out exactly


class Neighbourhood:
    """The moves of one player within `NEAR` of a centre, in its w real coordinates.

    `stencil` has the centre, a step up each of them, and then a step down each: (1 + 2w) × d.
    """

    def __init__(self, model: Surrogate, player: int, centre: Array) -> None:
        self.model, self.player, self.centre = model, player, centre
        self.feasible, box = model.feasible.of(player), model.feasible.box
        self.real = real = np.flatnonzero(box.owned([player]) & box.real)
        self._lower = np.maximum(-centre[real], -NEAR)
        self._upper = np.minimum(1 - centre[real], NEAR)
        ends = np.minimum(self._upper, SLOPE_STEP), np.maximum(self._lower, -SLOPE_STEP)
        self.stencil = self.moved(np.vstack([0 * real, *map(np.diag, ends)]))
        self._widths = ends[0] - ends[1]

        gradients, hessians = model.costs[player].continuous_mean.derivatives(centre[None])
        self._gradient = gradients[0, real]
        curvatures, axes = np.linalg.eigh(hessians[0][np.ix_(real, real)])
        self._hessian = axes * np.maximum(np.abs(curvatures), _FLATTEST) @ axes.T

    def moved(self, steps: Array) -> Array:
        points = np.tile(self.centre, (len(steps), 1))
        points[:, self.real] += steps
        return points

    def slopes(self, values: Array) -> Array:
        """From values at the stencil, along the last axis."""
        up, down = np.split(values[..., 1:], 2, axis=-1)
        return (up - down) / self._widths

    def _stiffened(self) -> Array:
        """The Hessian, with a steep rise across each constraint that binds at the centre."""
        limits, here = self.feasible.boundaries, self.centre[None]
        normals = limits.gradients(here, self.real)[0]
        lengths = np.linalg.norm(normals, axis=1)
        binds = (limits.values(here)[0] > -_BINDING * lengths) & (lengths > 0)
        normals = normals[binds] / lengths[binds, None]
        return self._hessian + 1e5 * self._hessian.trace() * normals.T @ normals

    def steps(self, errors: Array, along_limits: bool = True) -> tuple[Array, Array]:
        """For m errors of the gradient, the δ that minimise g · δ + δᵀ H δ / 2, and their gains.

        A Newton step in the coordinates that no bound holds is shortened to the neighbourhood, and
        coordinate descent then lets each coordinate meet or leave its bound.
        """
        slopes, hessian = self._gradient + errors, self._hessian
        if along_limits and self.feasible.boundaries:
            hessian = self._stiffened()
        free = np.where(self._gradient > 0, self._lower, self._upper) != 0
        steps = np.zeros(slopes.shape)
        steps[:, free] = -slopes[:, free] @ np.linalg.inv(hessian[np.ix_(free, free)])
        steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True) / NEAR, 1)
        steps = steps.clip(self._lower, self._upper)
        for j in [*range(len(free))] * _SWEEPS:
            shift = (slopes[:, j] + steps @ hessian[j]) / hessian[j, j]
            steps[:, j] = (steps[:, j] - shift).clip(self._lower[j], self._upper[j])
        return steps, -((slopes + steps @ hessian / 2) * steps).sum(axis=1)

    def likely_moves(self, count: int, rng: np.random.Generator) -> Array:
        """The best move under the mean, and under draws of the gradient of several widths."""
        gradient = Stencil(self.stencil[:, None], np.ones(1), self._by_rows)
        root = self.model.costs[self.player].contrasts(gradient).root
        errors = rng.standard_normal((count, root.shape[1])) @ root.T
        errors *= np.append(0, rng.uniform(0.5, 4, count - 1))[:, None]
        halves = self.steps(errors[::2])[0], self.steps(errors[1::2], along_limits=False)[0]
        return self.moved(np.vstack(halves))

    def _by_rows(self, rows: Array) -> Array:
        return self.slopes(rows.T).T

    def gains(self, errors: Array) -> Array:
        """From each draw's errors at the stencil (m × (1 + 2w)), what its best step gains beyond
        the centre. The draws that are not followed keep the quadratic's gain, up to the least that
        is."""
        steps, gains = self.steps(slopes := self.slopes(errors))
        rows = np.argsort(errors[:, 0] - gains)[:_FOLLOWED]
        points = self.feasible.project(self.moved(steps[rows]))
        here = self.model.mean(self.player, self.centre[None])  # a constraint may just close it
        taken = (points - self.centre)[:, self.real]
        exact = here - self.model.open_mean(self.player, points) - (slopes[rows] * taken).sum(1)
        gains = np.minimum(gains, exact.min())
        gains[rows] = exact
        return gains


class ContinuumGains(GainSamples):
    """From the centre of the first neighbourhood to some moves, or anywhere in any neighbourhood.

    A draw's own step counts as a gain of its best option nearby, which the next call can then aim
    at.
    """

    def __init__(
        self, neighbourhoods: list[Neighbourhood], moves: Array, rng: np.random.Generator
    ) -> None:
        model, player = neighbourhoods[0].model, neighbourhoods[0].player
        points = np.vstack([*(own.stencil for own in neighbourhoods), moves])
        super().__init__(model, player, points[:, None], np.eye(1, len(points))[0], rng)
        draws, rows, size = self._draws, np.arange(DRAWS), len(neighbourhoods[0].stencil)
        for k, own in enumerate(neighbourhoods):
            stencil = slice(k * size, (k + 1) * size)
            gains = own.gains(self._means[stencil] - self._unlimited[:, stencil])
            is_nearby = (np.abs(points - own.centre).max(axis=1) <= NEAR) & (self.near == (k == 0))
            if len(nearby := np.flatnonzero(is_nearby & (self.sds > 0))):
                best = nearby[self._unlimited[:, nearby].argmax(axis=1)]
                # Until the bottom of another basin is known, its slope may go on over a range.
                gains = self._unlimited[:, k * size] + np.maximum(gains, 0) / (NEAR if k else 1)
                draws[rows, best] = np.maximum(draws[rows, best], gains)
        self._choose(draws)
