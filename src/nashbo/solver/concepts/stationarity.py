"""Where some players' own slopes balance, under the posterior mean."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array
from nashbo.solver.finite_games.complementarity import UNBOUNDED, linear_solutions, solve
from nashbo.solver.views import View


class Stationary(NamedTuple):
    """m points, the multipliers there (m × K), and whether the solver converged at each."""

    points: Array
    multipliers: Array
    has_converged: Array


class Stationarity:
    """The Karush-Kuhn-Tucker conditions of some players: ∇_i y_i + Σ_k λ_k ∇_i g_k = 0.

    Each g is a constraint on them, with λ ≥ 0 unless it is an equality, or after those the δ of a
    convex kink |δ| in a player's cost, with λ in [-1, 1]. A shared constraint has one λ for all, in
    cost units, which makes the equilibrium the variational one. `units` scale each player's slopes.
    """

    def __init__(self, view: View, players: Sequence[int], units: Array) -> None:
        self.view, self.players, self.units, self.costs = view, players, units, view.model.costs
        self.limits = view.model.feasible.of(*players).boundaries
        self._kinks = [(i, delta) for i in players for delta in self.costs[i].pieces.kinks]
        self._is_kink = np.arange(len(self.limits) + len(self._kinks)) >= len(self.limits)
        limited = {i: [b.constraint.limits(i) for b in self.limits.items] for i in players}
        self._applies = {i: limited[i] + [j == i for j, _ in self._kinks] for i in players}
        d, lowest = len(view.source), np.where(self.limits.is_equality, -UNBOUNDED, 0)
        self._lower = np.concatenate([np.zeros(d), lowest, -np.ones(len(self._kinks))])
        self._upper = np.append(np.ones(d), np.where(self._is_kink, 1, UNBOUNDED))

    def _boundaries(self, points: Array) -> tuple[Array, Array, dict[int, Array]]:
        """Each g, its gradient and, unless it is linear, its Hessian."""
        values, (normals, hessians) = self.limits.values(points), self.limits.derivatives(points)
        for k, (_, delta) in enumerate(self._kinks, len(self.limits)):
            normal, hessians[k] = delta.derivatives(points)
            values = np.column_stack([values, delta(points)])
            normals = np.concatenate([normals, normal[:, None]], axis=1)
        return values.clip(-1e100, 1e100), normals, hessians

    def weights(self, player: int, points: Array) -> tuple[Array, Array]:
        """Of each λ in the player's condition (m × K), and the standardised cost that they are at.

        A price is in cost units, and the slopes are not.
        """
        cost, heights = self.costs[player], np.zeros(len(points))
        if not cost.scaling.is_linear and self.limits:
            heights = cost.continuous_mean(points)
        per_cost = 1 / cost.scaling.slope(heights)[:, None]
        return np.where(self._is_kink, 1, per_cost) * self._applies[player], heights

    def _conditions(self, z: Array) -> tuple[Array, Array]:
        """F and its Jacobian at z = (x, λ). F holds the players' slopes, and then each -g."""
        (m, n), d = z.shape, len(self.view.source)
        points, multipliers = self.view.profile(z[:, :d]), z[:, d:, None]
        f, jacobian = np.zeros((m, n)), np.zeros((m, n, n))
        if n > d:
            values, normals, curvatures = self._boundaries(points)
            f[:, d:], jacobian[:, d:, :d] = -values, -normals
        for i in self.players:
            own, cost = self.view.box.columns[i], self.costs[i]
            gradients, rows = cost.pieces.smooth.derivatives(points, own)
            slopes = gradients[:, own]
            if n > d:
                weights, heights = self.weights(i, points)
                pushes = normals[..., own].swapaxes(1, 2) * weights[:, None]
                slopes = slopes + (pushes @ multipliers)[..., 0]
                for k in filter(self._applies[i].__getitem__, curvatures):
                    rows += weights[:, k, None, None] * multipliers[:, [k]] * curvatures[k][:, own]
                if not cost.scaling.is_linear:  # the weight of a price then varies with the cost
                    rates = cost.scaling.log_slope_rate(heights)[:, None] * gradients
                    rows -= pushes @ (multipliers * ~self._is_kink[:, None]) * rates[:, None]
                jacobian[:, own, d:] = pushes / self.units[i]
            f[:, own], jacobian[:, own, :d] = slopes / self.units[i], rows / self.units[i]
        jacobian[..., :d] = self.view.pulled_back(jacobian[..., :d])
        return f, jacobian

    def _scales(self, points: Array) -> tuple[Array, Array, Array]:
        """A start for z, and factors on F and on z that make a typical g and a typical λ near 1."""
        values, normals, _ = self._boundaries(points := self.view.profile(points))
        lengths = np.maximum(np.linalg.norm(normals, axis=2), np.abs(values)) + 1e-100
        weights = np.max([self.weights(i, points)[0] / self.units[i] for i in self.players], axis=0)
        sizes, ones = np.where(self._is_kink, 1, 1 / weights / lengths), np.ones(points.shape)
        start = np.hstack([points, np.sign(values) * self._is_kink])
        return start, np.hstack([ones, 1 / lengths]), np.hstack([ones, sizes])

    def _unknowns(self, moving: Array) -> Array:
        """Which entries of z are these coordinates, or multipliers that can act on them."""
        acts = [moving[self.view.source[b.coordinates]].any() for b in self.limits.items]
        return np.array([*moving, *acts, *[moving.any()] * len(self._kinks)])

    def _solve(self, points: Array, moving: Array) -> Stationary:
        (z, by_row, sizes), free = self._scales(points), np.flatnonzero(self._unknowns(moving))
        has_converged, by_row, sizes = np.ones(len(z), bool), by_row[:, free], sizes[:, free]

        def conditions(unknowns: Array, rows: Array) -> tuple[Array, Array]:
            trials = z[rows]
            trials[:, free] = unknowns * sizes[rows]
            f, jacobian = self._conditions(trials)
            jacobian = jacobian[:, free[:, None], free] * by_row[rows, :, None] * sizes[rows, None]
            return (f[:, free] * by_row[rows]).clip(-1e9, 1e9), jacobian

        if len(free) and len(z):
            bounds = self._lower[free], self._upper[free]
            unknowns, has_converged = solve(conditions, z[:, free] / sizes, *bounds)
            z[:, free] = unknowns * sizes
        return Stationary(z[:, : len(moving)], z[:, len(moving) :], has_converged)

    def solve(self, starts: Array, relaxed: bool = True) -> Stationary:
        """From m × d starts. If `relaxed`, integers move freely at first, and then the reals settle
        again. Otherwise the integers stay."""
        box, feasible = self.view.box, self.view.feasible.of(*self.players)
        own = box.owned(self.players)
        if relaxed and (own & box.ordered & ~box.real).any():
            moved = self._solve(starts, own & box.ordered).points
            starts = feasible.project(np.where(own, box.rounded(moved), moved))
        solved = self._solve(starts, own & box.real)
        solved.multipliers[:, ~self._unknowns(own & box.real)[len(own) :]] = np.nan
        return solved._replace(points=feasible.project(solved.points))

    def _linearised(self, points: Array, step: float) -> "_Linear":
        """At stationary points. A kink is given the width of the `step` over which slopes are
        measured, so that an error in its place is one in the slope across it."""
        moving = self.view.box.owned(self.players) & self.view.box.real
        z = np.hstack([points, self._solve(points, moving).multipliers])
        (f, jacobian), (_, by_row, sizes) = self._conditions(z), self._scales(points)
        widths = np.diag([0] * len(moving) + [*(step * self._is_kink)])
        jacobian = jacobian * by_row[..., None] * sizes[:, None] + widths
        is_pinned = ((z <= self._lower) & (f > 0)) | ((z >= self._upper) & (f < 0))
        f = f * by_row
        for i in self.players:
            by_row[:, self.view.box.columns[i]] /= self.units[i]
        return _Linear(z, f, jacobian, by_row, sizes, self._unknowns(moving), is_pinned)

    def sensitivities(self, points: Array, step: float) -> tuple[Array, Array, Array]:
        """How far stationary points move with an error in each slope (m × d × d) and in each g
        (m × d × K), by the implicit function theorem, and the multipliers there."""
        linear, d = self._linearised(points, step), points.shape[1]
        shifts = linear.shifts(np.eye(linear.z.shape[1]))[:, self.view.source]
        shifts *= linear.by_row[:, None]
        return shifts[..., :d], -shifts[..., d:], linear.z[:, d:]

    def reactions(self, point: Array, step: float) -> Array:
        """The d × d derivatives of these players' stationary moves by everyone else's."""
        linear, d = self._linearised(point[None], step), len(point)
        return linear.shifts(linear.jacobian[..., :d] * ~linear.is_unknown[:d])[0, :d]

    def perturbed(
        self, point: Array, step: float, slopes: Array, values: Array, normals: Array
    ) -> Stationary:
        """The solutions of the conditions, made linear about a stationary point, under m errors in
        the players' own slopes (m × d), in each constraint's g (m × K) and in its gradient
        (m × K × d). Unlike `sensitivities`, this lets a bound or a constraint start or cease to
        bind."""
        linear, (m, count, d) = self._linearised(point[None], step), normals.shape
        errors, free = np.zeros((m, linear.z.shape[1])), linear.is_unknown
        errors[:, d : d + count] = -values
        for i in self.players:
            forces = (self.weights(i, point[None])[0] * linear.z[:, d:])[0, :count]
            own = self.view.box.columns[i]
            errors[:, own] = slopes[:, own] + forces @ normals[..., own]
        offsets = (linear.f + errors * linear.by_row)[:, free].clip(-1e9, 1e9)
        matrix, start = linear.jacobian[0][np.ix_(free, free)], (linear.z / linear.sizes)[:, free]

        def conditions(unknowns: Array, rows: Array) -> tuple[Array, Array]:
            return offsets[rows] + (unknowns - start) @ matrix.T, matrix[None].repeat(len(rows), 0)

        z, has_converged = linear.z.repeat(m, 0), np.ones(m, bool)
        if free.any():
            bounds = self._lower[free], self._upper[free]
            unknowns, has_converged = solve(conditions, start.repeat(m, 0), *bounds)
            z[:, free] = unknowns * linear.sizes[:, free]
        return Stationary(z[:, :d], z[:, d:], has_converged)


class _Linear(NamedTuple):
    """F and its Jacobian at m values of z, scaled as the solver takes them. `by_row` scales an
    error in F likewise, and z is `sizes` times the solver's unknowns."""

    z: Array
    f: Array
    jacobian: Array
    by_row: Array
    sizes: Array
    is_unknown: Array
    is_pinned: Array  # to a bound

    def shifts(self, changes: Array) -> Array:
        """Of the solver's unknowns, for each column of changes in the scaled F."""
        is_free = (self.is_unknown & ~self.is_pinned)[..., None]
        matrices = np.where(is_free, self.jacobian, np.eye(self.z.shape[1]))
        return -linear_solutions(matrices, is_free * changes)
