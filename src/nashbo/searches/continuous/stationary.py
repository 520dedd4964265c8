"""Where the players' own slopes balance, under the posterior mean."""

from collections.abc import Callable, Sequence

import numpy as np

from nashbo.base.arrays import Array, solved
from nashbo.problem.box import Box
from nashbo.surrogate.surrogate import Surrogate

# Of the box: each solution starts inside the next.
_CREASE_WIDTHS = 0.05, 0.05, 0.01, 1e-3, 1e-4
_BOUNDARY_WIDTHS = 0.3, 0.05, 0.01, 0.01, *[1e-3] * 4, 1e-4, 1e-4


def newton(
    derivatives: Callable[[Array], tuple[Array, Array]], point: Array, moving: Array
) -> Array:
    """Solve x = clip(x - F(x) / diag J, 0, 1) in the moving coordinates, by damped Newton.

    `derivatives` gives the slopes F (d) and their Jacobian J (d × d). Unlike iterated best
    replies, this converges where the replies cycle.
    """
    index = np.flatnonzero(moving)
    if not len(index):
        return point

    def linearised(at: Array) -> tuple[Array, Array, Array]:
        slopes, jacobian = derivatives(at)
        return slopes[index], jacobian[index][:, index], at[index]

    slopes, jacobian, x = linearised(point)
    for _ in range(20):
        curvature = np.maximum(np.abs(jacobian.diagonal()), 1e-3)
        aim = x - slopes / curvature
        residual = x - aim.clip(0, 1)
        size = residual @ residual
        if size < 1e-15:
            break
        pinned = (aim <= 0) | (aim >= 1)
        system = np.where(pinned[:, None], np.eye(len(x)), jacobian / curvature[:, None])
        step = solved(system + 1e-9 * np.eye(len(x)), -residual)
        step /= max(1.0, 2 * np.abs(step).max())
        for damping in (1.0, 0.4, 0.1, 0.02):
            trial = point.copy()
            trial[index] = (x + damping * step).clip(0, 1)
            new = linearised(trial)
            left = new[2] - (new[2] - new[0] / curvature).clip(0, 1)
            if left @ left < size:
                break
        else:
            break
        point, (slopes, jacobian, x) = trial, new
    return point


class Conditions:
    """The Karush-Kuhn-Tucker conditions of some players: ∇_i y_i + Σ m ∇_i δ = 0.

    Each δ is a crease |δ| in a player's cost, with m in [-1, 1], or a constraint, with m ≥ 0 unless
    it is an equality. A shared one has one m for all, in cost units, which makes the equilibrium
    the variational one. The method of multipliers finds them: m ← clip(m + δ / ε), with Newton's
    method on a crease of width ε in between. Each crowd copies its player, unless that is `alone`.
    """

    def __init__(
        self,
        model: Surrogate,
        box: Box,
        units: Array,
        players: Sequence[int],
        margins: Array | float,
        alone: bool,
    ) -> None:
        self.crowds = {} if alone else box.crowds
        self.copied = (lambda point: point) if alone else box.copied
        self.model, self.columns, self.units, self.players = model, box.columns, units, players
        self.creases = [(i, delta) for i in players for delta in model.costs[i].pieces[1]]
        limited = [[i for i in players if b.constraint.limits(i)] for b in model.boundaries]
        self.limits = [(k, limited[k]) for k in range(len(limited)) if limited[k]]
        self.margins = np.broadcast_to(margins, len(limited))
        equal = [model.boundaries[k].constraint.is_equality for k, _ in self.limits]
        self.lowest = np.array([-1.0] * len(self.creases) + [-np.inf if e else 0 for e in equal])
        self.highest = np.array([1.0] * len(self.creases) + [np.inf] * len(equal))
        self.multipliers, self.widths = np.zeros(len(self.lowest)), np.ones(len(self.lowest))
        self._row_units = np.ones(len(box.real))
        for i in players:
            self._row_units[box.columns[i]] = units[i]

    def _values(self, at: Array) -> Array:
        limits = [
            self.model.boundaries[k].values(at[None])[0] + self.margins[k] for k, _ in self.limits
        ]
        return np.array([*(delta(self.copied(at)) for _, delta in self.creases), *limits])

    def _slopes(self, at: Array) -> tuple[Array, Array]:
        slopes, jacobian = self._partial_slopes(self.copied(at))
        for player, crowd in self.crowds.items():
            jacobian[:, self.columns[player]] += jacobian[:, self.columns[crowd]]
        return slopes / self._row_units, jacobian / self._row_units[:, None]

    def _partial_slopes(self, at: Array) -> tuple[Array, Array]:
        costs, columns = self.model.costs, self.columns
        slopes, jacobian = np.zeros(len(at)), np.zeros((len(at), len(at)))
        per_cost, rates = np.ones(len(costs)), np.zeros((len(costs), len(at)))
        for i in self.players:
            gradient, hessian = (a[0] for a in costs[i].pieces[0].derivatives(at[None]))
            slopes[columns[i]], jacobian[columns[i]] = gradient[columns[i]], hessian[columns[i]]
            if self.limits:  # a price is in cost units, and the slopes are not
                scaling = costs[i].prior.scaling
                value = costs[i].posterior.mean(at[None])[0] if scaling.knee else 0.0
                per_cost[i] = 1 / scaling.slope(np.array(value))
                rates[i] = scaling.log_slope_rate(np.array(value)) * gradient
        if not len(self.multipliers):
            return slopes, jacobian

        trials = self.multipliers + self._values(at).clip(-1e100, 1e100) / self.widths
        forces = trials.clip(self.lowest, self.highest)
        for n, (force, stiffness) in enumerate(
            zip(forces, (forces == trials) / self.widths, strict=True)
        ):
            if n < len(self.creases):
                i, delta = self.creases[n]
                (normal, bend), weights = (
                    (a[0] for a in delta.derivatives(at[None])),
                    [(i, 1.0, 0.0 * at)],
                )
            elif force or stiffness:
                k, limited = self.limits[n - len(self.creases)]
                normal, bend = self.model.boundaries[k].derivatives(at)
                weights = [(i, per_cost[i], rates[i]) for i in limited]
            else:
                continue
            for i, weight, rate in weights:
                own = columns[i]
                slopes[own] += weight * force * normal[own]
                jacobian[own] += weight * (
                    np.outer(normal[own], stiffness * normal - force * rate) + force * bend[own]
                )
        return slopes, jacobian

    def _scales(self, at: Array) -> tuple[Array, Array]:
        """The length of each ∇δ, and the size of a typical multiplier."""
        lengths = [
            np.linalg.norm(delta.derivatives(at[None])[0]) + 1e-300 for _, delta in self.creases
        ]
        sizes = [1.0] * len(lengths)
        for k, limited in self.limits:
            boundary = self.model.boundaries[k]
            lengths.append(
                np.linalg.norm(boundary.derivatives(at)[0]) + 1e6 * boundary.roundings(at[None])[0]
            )
            force = max(self.units[i] * self.model.costs[i].slope(at) for i in limited)
            sizes.append(force / lengths[-1])
        return np.array(lengths), np.array(sizes)

    def solve(self, point: Array, moving: Array) -> Array:
        if not len(self.multipliers):
            return self.copied(newton(self._slopes, point, moving))
        accuracy = 1e-7 if self.model.learnt else 1e-9  # of the box: a model's mean has rounding
        for width in _BOUNDARY_WIDTHS if self.limits else _CREASE_WIDTHS:
            lengths, sizes = self._scales(point)
            self.widths = width * lengths / sizes
            point, before = newton(self._slopes, point, moving), self.multipliers
            trials = before + self._values(point).clip(-1e100, 1e100) / self.widths
            self.multipliers = trials.clip(self.lowest, self.highest)
            if (np.abs(self.multipliers - before) / sizes * width < accuracy).all():
                break
        return self.copied(point)

    def shifts(self, point: Array, moving: Array, step: float) -> Array:
        """-J⁻¹ at a solution: how far each coordinate (row) moves with an error in each slope.

        A crease is given the width of the `step` over which slopes are measured. An error in its
        place is then one in the slope across it.
        """
        if len(self.multipliers):
            lengths, sizes = self._scales(point)
            is_crease = np.arange(len(lengths)) < len(self.creases)
            self.widths = np.where(is_crease, step, _BOUNDARY_WIDTHS[-1]) * lengths / sizes
        slopes, jacobian = self._slopes(point)
        pressed = ((point <= 0) & (slopes > 0)) | ((point >= 1) & (slopes < 0))
        free, shifts = np.flatnonzero(moving & ~pressed), np.zeros(jacobian.shape)
        identity = np.eye(len(free))
        inverse = solved(jacobian[free][:, free] + 1e-9 * identity, identity)
        shifts[np.ix_(free, free)] = -inverse / self._row_units[free]
        return self.copied(shifts.T).T

    @property
    def prices(self) -> Array:
        """Each constraint's multiplier, or NaN for one that limits none of these players."""
        prices = np.full(len(self.margins), np.nan)
        prices[[k for k, _ in self.limits]] = self.multipliers[len(self.creases) :]
        return prices
