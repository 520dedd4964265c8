"""Moving the actions and chances of a mixed profile to where they are an equilibrium."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from nashbo.base.arrays import Array, consecutive
from nashbo.game.mixture import Mixture
from nashbo.solver.concepts.expected_costs import ExpectedCosts
from nashbo.solver.finite_games.complementarity import UNBOUNDED, solve


class SupportConditions:
    """Each action is stationary within its player's constraints, each that has a chance costs the
    player's value v, and the chances sum to 1.

    z holds all actions, all chances, each v, and each constraint's multiplier at each action.
    `blocks` has those four slices for each player, and `units` scale each player's costs.
    """

    def __init__(self, view: ExpectedCosts, mixture: Mixture, units: Array) -> None:
        self.view, self.mixture, self.units = view, mixture, units
        players, box = range(len(units)), view.box
        self.limits = [view.model.feasible.of(i).boundaries for i in players]
        costs = [view.mean(mixture, i, mixture.actions[i]) / units[i] for i in players]
        values = [mixture.probabilities[i] @ costs[i] for i in players]
        multipliers = [np.zeros(mixture.sizes[i] * len(self.limits[i])) for i in players]
        parts = [*map(np.ravel, [*mixture.actions, *mixture.probabilities, *values, *multipliers])]
        self.start, slices = np.concatenate(parts), consecutive([*map(len, parts)])
        self.blocks = [slices[i :: len(players)] for i in players]
        self.lower, self.upper = np.zeros(n := len(self.start)), np.full(n, UNBOUNDED)
        self.is_free = np.ones(n, bool)
        for i, (x, p, v, m) in enumerate(self.blocks):
            self.upper[x], self.upper[p], self.lower[v] = 1, 2, -UNBOUNDED  # no chance reaches 2
            self.lower[m] = np.tile(-UNBOUNDED * self.limits[i].is_equality, mixture.sizes[i])
            self.is_free[x] = np.tile(box.real[box.columns[i]], mixture.sizes[i])

    def unpacked(self, unknowns: Array) -> tuple[Array, Mixture]:
        z = self.start.copy()
        z[self.is_free] = unknowns
        pairs = zip(self.blocks, self.mixture.actions, strict=True)
        actions = [z[x].reshape(own.shape) for (x, *_), own in pairs]
        return z, replace(
            self.mixture, actions=actions, probabilities=[z[b[1]] for b in self.blocks]
        )

    def _add_constraints(self, i: int, z: Array, f: Array, jacobian: Array) -> None:
        (x, _, _, m), limits, own = self.blocks[i], self.limits[i], self.view.box.columns[i]
        point = self.mixture.likeliest[None]
        lengths = np.linalg.norm(limits.gradients(point)[0], axis=1)
        lengths += np.abs(limits.values(point)[0]) + 1e-100
        moves = self.view.box.moved(point[0], i, z[x].reshape(self.mixture.actions[i].shape))
        normals, hessians = limits.derivatives(moves)
        pushes = block_diag(*(normals[..., own].swapaxes(1, 2) / lengths))
        f[x] += pushes @ z[m]
        f[m] = -(limits.values(moves) / lengths).clip(-1e9, 1e9).ravel()
        jacobian[x, m], jacobian[m, x] = pushes, -pushes.T
        weights = z[m].reshape(len(moves), -1, 1, 1) / lengths[:, None, None]
        for k, hessian in hessians.items():
            jacobian[x, x] += block_diag(*(weights[:, k] * hessian[:, own, own]))

    def __call__(self, unknowns: Array, rows: Array) -> tuple[Array, Array]:
        z, trial = self.unpacked(unknowns[0])
        f, jacobian = np.zeros(len(z)), np.zeros((len(z), len(z)))
        for i, (x, p, v, _) in enumerate(self.blocks):
            costs, slopes = (part / self.units[i] for part in self.view.derivatives(trial, i))
            n = slopes.shape[2]
            f[x], jacobian[x, :n] = costs[:, 1:].ravel(), slopes[:, 1:].reshape(-1, n)
            f[p], jacobian[p, :n], jacobian[p, v] = costs[:, 0] - z[v], slopes[:, 0], -1
            f[v], jacobian[v, p] = z[p].sum() - 1, 1
            if self.limits[i]:
                self._add_constraints(i, z, f, jacobian)
        return f[None, self.is_free], jacobian[np.ix_(self.is_free, self.is_free)][None]


def polished(view: ExpectedCosts, mixture: Mixture, units: Array) -> Mixture:
    problem = SupportConditions(view, mixture, units)
    start, lower, upper = (
        a[problem.is_free] for a in (problem.start, problem.lower, problem.upper)
    )
    found = problem.unpacked(solve(problem, start[None], lower, upper).z[0])[1]
    is_valid = all(p.max() > 0 for p in found.probabilities)
    return view.mixture(found.actions, found.probabilities) if is_valid else mixture
