"""Where some players' own slopes balance, under the posterior mean."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array
from nashbo.solver.evidence.gains import SLOPE_STEP
from nashbo.solver.finite_games.complementarity import UNBOUNDED, linear_solutions, solve
from nashbo.solver.views import View


class Stationary(NamedTuple):
    """m points, the multipliers there (m × K), and whether the search converged at each."""

    points: Array
    multipliers: Array
    has_converged: Array


class Stationarity:
    """The Karush-Kuhn-Tucker conditions of some players: ∇_i y_i + Σ_k λ_k ∇_i g_k = 0.

    The first g_k are the players' constraints, with λ ≥ 0 unless g_k is an equality. Then comes the
    δ of each convex kink |δ| in a player's cost, with λ in [-1, 1]. A shared constraint has one λ
    for all, in cost units, which makes the equilibrium the variational one. `units` scale each
    player's slopes. The conditions are solved as a complementarity problem in z = (x, λ).
    """

    def __init__(self, view: View, players: Sequence[int], units: Array) -> None:
        self.view = view
        self.players = players
        self.units = units
        self.costs = view.model.costs
        self.limits = view.model.feasible.of(*players).boundaries
        self._kinks = [(i, delta) for i in players for delta in self.costs[i].pieces.kinks]
        self._is_kink = np.arange(len(self.limits) + len(self._kinks)) >= len(self.limits)
        self._applies = {}  # for each player, whether each g enters its condition
        for i in players:
            is_limited = [boundary.constraint.limits(i) for boundary in self.limits.items]
            self._applies[i] = is_limited + [owner == i for owner, _ in self._kinks]
        d = len(view.source)
        lowest = np.where(self.limits.is_equality, -UNBOUNDED, 0)
        self._lower = np.concatenate([np.zeros(d), lowest, -np.ones(len(self._kinks))])
        self._upper = np.append(np.ones(d), np.where(self._is_kink, 1, UNBOUNDED))

    def of_all_constraints(self, multipliers: Array) -> Array:
        """Return m sets of these conditions' multipliers with a column for each constraint of the
        game, which is NaN if the constraint limits none of the players."""
        every = self.view.model.feasible.boundaries.items
        columns = [every.index(boundary) for boundary in self.limits.items]
        spread = np.full((len(multipliers), len(every)), np.nan)
        spread[:, columns] = multipliers[:, : len(columns)]
        return spread

    def _boundaries(self, points: Array) -> tuple[Array, Array, dict[int, Array]]:
        """Return the values (m × K) and gradients (m × K × d) of each constraint and then each
        kink, and by index the Hessians of the constraints and kinks that are not linear."""
        values = self.limits.values(points)
        normals, hessians = self.limits.derivatives(points)
        for k, (_, delta) in enumerate(self._kinks, len(self.limits)):
            normal, hessians[k] = delta.derivatives(points)
            values = np.column_stack([values, delta(points)])
            normals = np.concatenate([normals, normal[:, None]], axis=1)
        return values.clip(-1e100, 1e100), normals, hessians

    def weights(self, player: int, points: Array) -> tuple[Array, Array]:
        """Return the factor on each multiplier in the player's first-order condition (m × K), and
        the standardised costs at which the factors are taken (m, or 0s if they do not matter).

        A constraint's factor converts its multiplier from cost units to standardised costs. A
        kink's factor is 1. Either is 0 if the constraint or the kink is not the player's.
        """
        cost = self.costs[player]
        levels = np.zeros(len(points))
        if not cost.scaling.is_linear and self.limits:
            levels = cost.continuous_mean(points)
        per_cost = 1 / cost.scaling.slope(levels)[:, None]
        return np.where(self._is_kink, 1, per_cost) * self._applies[player], levels

    def _conditions(self, z: Array) -> tuple[Array, Array]:
        """Return F (m × n) and its Jacobian (m × n × n) at m values of z = (x, λ).

        In player i's coordinates, F is (∇_i y_i + Σ_k weight_ik λ_k ∇_i g_k) / units_i, for the
        smooth part y_i of its cost. After the d coordinates, F is each -g_k.
        """
        m, n = z.shape
        d = len(self.view.source)
        has_multipliers = n > d
        points = self.view.profile(z[:, :d])
        multipliers = z[:, d:, None]
        f, jacobian = np.zeros((m, n)), np.zeros((m, n, n))
        if has_multipliers:
            values, normals, curvatures = self._boundaries(points)
            f[:, d:] = -values
            jacobian[:, d:, :d] = -normals
        for i in self.players:
            columns = self.view.box.columns[i]
            cost = self.costs[i]
            gradients, by_point = cost.pieces.smooth.derivatives(points, columns)
            slopes = gradients[:, columns]
            if has_multipliers:
                weights, levels = self.weights(i, points)
                by_multiplier = normals[..., columns].swapaxes(1, 2) * weights[:, None]  # m × w × K
                slopes = slopes + (by_multiplier @ multipliers)[..., 0]
                for k, hessian in curvatures.items():
                    if self._applies[i][k]:
                        weighted = weights[:, k, None, None] * multipliers[:, [k]]
                        by_point += weighted * hessian[:, columns]
                if not cost.scaling.is_linear:  # a constraint's weight then varies with the cost
                    rates = cost.scaling.log_slope_rate(levels)[:, None] * gradients
                    constraint_terms = by_multiplier @ (multipliers * ~self._is_kink[:, None])
                    by_point -= constraint_terms * rates[:, None]
                jacobian[:, columns, d:] = by_multiplier / self.units[i]
            f[:, columns] = slopes / self.units[i]
            jacobian[:, columns, :d] = by_point / self.units[i]
        jacobian[..., :d] = self.view.pulled_back(jacobian[..., :d])
        return f, jacobian

    def _scales(self, points: Array) -> tuple[Array, Array, Array]:
        """Return a start for z = (x, λ) at each point, the factor on each row of the conditions F
        that makes a typical g near 1, and the typical size of each entry of z: m × n each."""
        points = self.view.profile(points)
        values, normals, _ = self._boundaries(points)
        lengths = np.maximum(np.linalg.norm(normals, axis=2), np.abs(values)) + 1e-100
        weights = np.max([self.weights(i, points)[0] / self.units[i] for i in self.players], axis=0)
        multiplier_sizes = np.where(self._is_kink, 1, 1 / weights / lengths)
        start = np.hstack([points, np.sign(values) * self._is_kink])
        ones = np.ones(points.shape)
        return start, np.hstack([ones, 1 / lengths]), np.hstack([ones, multiplier_sizes])

    def _is_unknown(self, moving: Array) -> Array:
        """Return which entries of z = (x, λ) are solved for: the coordinates that are `moving`, and
        the multipliers that can act on those coordinates."""
        constraints = [moving[self.view.source[b.coordinates]].any() for b in self.limits.items]
        kinks = [moving.any() for _ in self._kinks]
        return np.array([*moving, *constraints, *kinks])

    def _solve(self, points: Array, moving: Array) -> Stationary:
        """Return the stationary points reached from m × d points by the `moving` coordinates."""
        z, row_scales, sizes = self._scales(points)
        free = np.flatnonzero(self._is_unknown(moving))
        row_scales, sizes = row_scales[:, free], sizes[:, free]

        def scaled_conditions(unknowns: Array, problems: Array) -> tuple[Array, Array]:
            trials = z[problems]
            trials[:, free] = unknowns * sizes[problems]
            f, jacobian = self._conditions(trials)
            jacobian = jacobian[:, free[:, None], free]
            jacobian = jacobian * row_scales[problems, :, None] * sizes[problems, None]
            return (f[:, free] * row_scales[problems]).clip(-1e9, 1e9), jacobian

        has_converged = np.ones(len(z), bool)
        if len(free) and len(z):
            lower, upper = self._lower[free], self._upper[free]
            unknowns, has_converged = solve(scaled_conditions, z[:, free] / sizes, lower, upper)
            z[:, free] = unknowns * sizes
        return Stationary(z[:, : len(moving)], z[:, len(moving) :], has_converged)

    def solve(self, starts: Array, relaxed: bool = True) -> Stationary:
        """Return the stationary point reached from each start (m × d), made feasible.

        If `relaxed`, integers first move as reals and are rounded, and then the reals settle again.
        Otherwise the integers stay. A multiplier that acts on no real coordinate is NaN.
        """
        box = self.view.box
        feasible = self.view.feasible.of(*self.players)
        is_own_coordinate = box.owned(self.players)
        if relaxed and (is_own_coordinate & box.ordered & ~box.real).any():
            moved = self._solve(starts, is_own_coordinate & box.ordered).points
            starts = feasible.project(np.where(is_own_coordinate, box.rounded(moved), moved))
        moving = is_own_coordinate & box.real
        solved = self._solve(starts, moving)
        solved.multipliers[:, ~self._is_unknown(moving)[len(moving) :]] = np.nan
        return solved._replace(points=feasible.project(solved.points))

    def _linearised(self, points: Array) -> "_Linear":
        """Return the scaled conditions and their Jacobian at m stationary points.

        A kink is given the width of the step over which slopes are measured, so that an error in
        the kink's place is an error in the slope across the kink.
        """
        moving = self.view.box.owned(self.players) & self.view.box.real
        z = np.hstack([points, self._solve(points, moving).multipliers])
        f, jacobian = self._conditions(z)
        _, row_scales, sizes = self._scales(points)
        kink_widths = np.diag(np.append(np.zeros(len(moving)), SLOPE_STEP * self._is_kink))
        error_scales = row_scales.copy()
        for i in self.players:
            error_scales[:, self.view.box.columns[i]] /= self.units[i]
        return _Linear(
            z=z,
            f=f * row_scales,
            jacobian=jacobian * row_scales[..., None] * sizes[:, None] + kink_widths,
            error_scales=error_scales,
            sizes=sizes,
            is_unknown=self._is_unknown(moving),
            is_pinned=((z <= self._lower) & (f > 0)) | ((z >= self._upper) & (f < 0)),
        )

    def sensitivities(self, points: Array) -> tuple[Array, Array, Array]:
        """Return how far m equilibria move for a unit error in the model, and their multipliers.

        This turns doubt about the costs into doubt about where the players end up. The derivatives,
        by the implicit function theorem, are by each player's standardised cost gradient
        (m × d × d) and by the value g of each of K constraints (m × d × K). The conditions hold -g,
        hence the minus sign. The multipliers are m × K.
        """
        d = points.shape[1]
        linear = self._linearised(points)
        shifts = linear.shifts(np.eye(linear.z.shape[1]))[:, self.view.source]
        shifts *= linear.error_scales[:, None]
        return shifts[..., :d], -shifts[..., d:], linear.z[:, d:]

    def reactions(self, point: Array) -> Array:
        """Return the derivatives of the players' stationary moves by everyone else's: d × d."""
        d = len(point)
        linear = self._linearised(point[None])
        return linear.shifts(linear.jacobian[..., :d] * ~linear.is_unknown[:d])[0, :d]

    def perturbed(self, point: Array, slopes: Array, values: Array, normals: Array) -> Stationary:
        """Return the solutions of the conditions, made linear about a stationary point, under m
        draws of errors. Unlike `sensitivities`, this lets a bound or constraint start or cease to
        bind.

        `slopes` has the errors in the players' slopes (m × d), `values` in each constraint's g
        (m × K), and `normals` in each constraint's gradient (m × K × d).
        """
        m, count, d = normals.shape
        linear = self._linearised(point[None])
        errors = np.zeros((m, linear.z.shape[1]))
        errors[:, d : d + count] = -values
        for i in self.players:
            multipliers = (self.weights(i, point[None])[0] * linear.z[:, d:])[0, :count]
            columns = self.view.box.columns[i]
            errors[:, columns] = slopes[:, columns] + multipliers @ normals[..., columns]
        free = linear.is_unknown
        offsets = (linear.f + errors * linear.error_scales)[:, free].clip(-1e9, 1e9)
        matrix = linear.jacobian[0][np.ix_(free, free)]
        start = (linear.z / linear.sizes)[:, free]

        def conditions(unknowns: Array, problems: Array) -> tuple[Array, Array]:
            f = offsets[problems] + (unknowns - start) @ matrix.T
            return f, matrix[None].repeat(len(problems), 0)

        z = linear.z.repeat(m, 0)
        has_converged = np.ones(m, bool)
        if free.any():
            lower, upper = self._lower[free], self._upper[free]
            unknowns, has_converged = solve(conditions, start.repeat(m, 0), lower, upper)
            z[:, free] = unknowns * linear.sizes[:, free]
        return Stationary(z[:, :d], z[:, d:], has_converged)


class _Linear(NamedTuple):
    """The conditions F and their Jacobian at m values of z, scaled for `complementarity.solve`."""

    z: Array
    f: Array
    jacobian: Array
    error_scales: Array  # from an error in a slope or in -g to the change in the scaled F
    sizes: Array  # z is these times the scaled unknowns
    is_unknown: Array
    is_pinned: Array  # to a bound

    def shifts(self, changes: Array) -> Array:
        """Return -J⁻¹ c for each column c of `changes` in the scaled F: the first-order shifts of
        the scaled unknowns. An entry that is fixed, or pinned to a bound, does not shift."""
        is_free = (self.is_unknown & ~self.is_pinned)[..., None]
        matrices = np.where(is_free, self.jacobian, np.eye(self.z.shape[1]))
        return -linear_solutions(matrices, is_free * changes)
