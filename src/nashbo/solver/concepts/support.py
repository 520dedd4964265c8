"""Moving the actions and probabilities of a mixed profile to where they are an equilibrium."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from nashbo.base.arrays import Array, consecutive
from nashbo.game.mixture import Mixture
from nashbo.solver.concepts.expected_costs import ExpectedCosts
from nashbo.solver.finite_games.complementarity import UNBOUNDED, solve


class _Block(NamedTuple):
    """Where one player's unknowns lie in z, and its conditions in F."""

    actions: slice
    probabilities: slice
    value: slice
    multipliers: slice  # of each constraint at each action


class SupportConditions:
    """The conditions for a mixed equilibrium with a given number of actions, as F(z) for `solve`.

    Each action is stationary within its player's constraints, each action that is played costs the
    player's value, and the probabilities sum to 1. z holds all the actions, all the probabilities,
    the values and the multipliers. `units` scale each player's costs.
    """

    def __init__(self, expected: ExpectedCosts, mixture: Mixture, units: Array) -> None:
        self.expected = expected
        self.mixture = mixture
        self.units = units
        self.box = expected.box
        players = range(len(units))
        self.limits = [expected.model.feasible.of(i).boundaries for i in players]
        costs = [expected.mean(mixture, i, mixture.actions[i]) / units[i] for i in players]
        values = [mixture.probabilities[i] @ costs[i] for i in players]
        multipliers = [np.zeros(mixture.sizes[i] * len(self.limits[i])) for i in players]
        parts = [*mixture.actions, *mixture.probabilities, *values, *multipliers]
        self.start = np.concatenate([part.ravel() for part in parts])
        slices = consecutive([part.size for part in parts])
        self.blocks = [_Block(*slices[i :: len(players)]) for i in players]

        self.lower = np.zeros(len(self.start))
        self.upper = np.full(len(self.start), UNBOUNDED)
        self.is_free = np.ones(len(self.start), bool)
        for i, (block, size) in enumerate(zip(self.blocks, mixture.sizes, strict=True)):
            self.upper[block.actions] = 1
            self.upper[block.probabilities] = 2  # which no probability reaches
            self.lower[block.value] = -UNBOUNDED
            self.lower[block.multipliers] = np.tile(-UNBOUNDED * self.limits[i].is_equality, size)
            self.is_free[block.actions] = np.tile(self.box.real[self.box.columns[i]], size)

    def unpacked(self, unknowns: Array) -> tuple[Array, Mixture]:
        """Return the whole of z with `unknowns` in its free entries, and the mixture in z."""
        z = self.start.copy()
        z[self.is_free] = unknowns
        pairs = zip(self.blocks, self.mixture.actions, strict=True)
        actions = [z[block.actions].reshape(first.shape) for block, first in pairs]
        probabilities = [z[block.probabilities] for block in self.blocks]
        return z, replace(self.mixture, actions=actions, probabilities=probabilities)

    def _add_constraints(self, player: int, z: Array, f: Array, jacobian: Array) -> None:
        """Add the player's constraints g ≤ 0 to F and its Jacobian, in place: Σ λ ∇g in each
        action's rows, and -g in the multipliers' rows. Each g is scaled to a size near 1."""
        actions, _, _, multipliers = self.blocks[player]
        limits = self.limits[player]
        columns = self.box.columns[player]
        point = self.mixture.likeliest[None]
        lengths = np.linalg.norm(limits.gradients(point)[0], axis=1)
        lengths += np.abs(limits.values(point)[0]) + 1e-100
        shape = self.mixture.actions[player].shape
        moves = self.box.moved(point[0], player, z[actions].reshape(shape))
        normals, hessians = limits.derivatives(moves)
        by_multiplier = block_diag(*(normals[..., columns].swapaxes(1, 2) / lengths))
        f[actions] += by_multiplier @ z[multipliers]
        f[multipliers] = -(limits.values(moves) / lengths).clip(-1e9, 1e9).ravel()
        jacobian[actions, multipliers] = by_multiplier
        jacobian[multipliers, actions] = -by_multiplier.T
        weights = z[multipliers].reshape(len(moves), -1, 1, 1) / lengths[:, None, None]
        for k, hessian in hessians.items():
            curvatures = weights[:, k] * hessian[:, columns, columns]
            jacobian[actions, actions] += block_diag(*curvatures)

    def __call__(self, unknowns: Array, problems: Array) -> tuple[Array, Array]:
        """Return the conditions F (1 × n) and their Jacobian (1 × n × n) in the n free unknowns."""
        z, mixture = self.unpacked(unknowns[0])
        f, jacobian = np.zeros(len(z)), np.zeros((len(z), len(z)))
        for i, (actions, probabilities, value, _) in enumerate(self.blocks):
            # Column 0 is each action's expected cost, and the other columns are its gradient.
            terms, derivatives = (a / self.units[i] for a in self.expected.derivatives(mixture, i))
            width = derivatives.shape[2]
            f[actions] = terms[:, 1:].ravel()
            jacobian[actions, :width] = derivatives[:, 1:].reshape(-1, width)
            f[probabilities] = terms[:, 0] - z[value]
            jacobian[probabilities, :width] = derivatives[:, 0]
            jacobian[probabilities, value] = -1
            f[value] = z[probabilities].sum() - 1
            jacobian[value, probabilities] = 1
            if self.limits[i]:
                self._add_constraints(i, z, f, jacobian)
        return f[None, self.is_free], jacobian[np.ix_(self.is_free, self.is_free)][None]


def polished(expected: ExpectedCosts, mixture: Mixture, units: Array) -> Mixture:
    """Return the mixture with its actions and probabilities moved to meet the first-order
    conditions of an equilibrium, or unchanged if that leaves a player no action."""
    problem = SupportConditions(expected, mixture, units)
    free = problem.is_free
    solved = solve(problem, problem.start[free][None], problem.lower[free], problem.upper[free])
    _, moved = problem.unpacked(solved.z[0])
    is_valid = all(p.max() > 0 for p in moved.probabilities)
    return expected.mixture(moved.actions, moved.probabilities) if is_valid else mixture
