"""Moving the actions and chances of a mixed profile to where they are an equilibrium."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from nashbo.base.arrays import Array, consecutive
from nashbo.equilibria.complementarity import UNBOUNDED, solve
from nashbo.problem.mixture import Mixture
from nashbo.surrogate.views import Mixed

_NO_CHANCE = 1e-6


def polished(view: Mixed, mixture: Mixture, units: Array) -> Mixture:
    """Each action is stationary within its player's constraints, each that has a chance costs the
    player's value v, and the chances sum to 1.

    The unknowns are all actions, all chances, each v, and each constraint's multiplier at each
    action. `units` scale each player's costs.
    """
    players, point, box = range(len(mixture.actions)), mixture.likeliest, view.box
    limits = [view.model.feasible.of(i).boundaries for i in players]
    values = [
        p @ view.mean(mixture, i, mixture.actions[i])[:, None] / units[i]
        for i, p in enumerate(mixture.chances)
    ]
    multipliers = [
        np.zeros((size, len(own))) for size, own in zip(mixture.sizes, limits, strict=True)
    ]
    parts = [*mixture.actions, *mixture.chances, *values, *multipliers]
    start = np.concatenate([part.ravel() for part in parts])
    blocks = consecutive([part.size for part in parts])
    xs, ps, vs, ms = (blocks[k * len(players) :][: len(players)] for k in range(4))
    lower, upper, is_free = (
        np.zeros(len(start)),
        np.full(len(start), UNBOUNDED),
        np.ones(len(start), bool),
    )
    for i, size in enumerate(mixture.sizes):
        upper[xs[i]], is_free[xs[i]] = 1, np.tile(box.real[box.columns[i]], size)
        lower[vs[i]], lower[ms[i]] = -UNBOUNDED, np.tile(-UNBOUNDED * limits[i].is_equality, size)
    lengths = [
        np.linalg.norm(own.gradients(point[None])[0], axis=1)
        + np.abs(own.values(point[None])[0])
        + 1e-100
        for own in limits
    ]

    def unpacked(unknowns: Array) -> tuple[Array, Mixture]:
        (z := start.copy())[is_free] = unknowns
        actions = [z[xs[i]].reshape(own.shape) for i, own in enumerate(mixture.actions)]
        return z, replace(mixture, actions=actions, chances=[z[block] for block in ps])

    def conditions(unknowns: Array, _: Array) -> tuple[Array, Array]:
        (z, trial), f, jacobian = (
            unpacked(unknowns[0]),
            np.zeros(len(start)),
            np.zeros((len(start),) * 2),
        )
        for i, (x, p, v, m) in enumerate(zip(xs, ps, vs, ms, strict=True)):
            costs, slopes = (part / units[i] for part in view.derivatives(trial, i))
            f[p], jacobian[p, : vs[0].start], jacobian[p, v] = costs[:, 0] - z[v], slopes[:, 0], -1
            f[x], jacobian[x, : vs[0].start] = (
                costs[:, 1:].ravel(),
                slopes[:, 1:].reshape(-1, vs[0].start),
            )
            f[v], jacobian[v, p] = z[p].sum() - 1, 1
            if limits[i]:
                own, moves = box.columns[i], box.moved(point, i, trial.actions[i])
                normals, hessians = limits[i].derivatives(moves)
                jacobian[x, m] = block_diag(*(normals[..., own].swapaxes(1, 2) / lengths[i]))
                f[m], jacobian[m, x] = (
                    -(limits[i].values(moves) / lengths[i]).clip(-1e9, 1e9).ravel(),
                    -jacobian[x, m].T,
                )
                f[x] += jacobian[x, m] @ z[m]
                for k, hessian in hessians.items():
                    jacobian[x, x] += block_diag(
                        *(
                            z[m][k :: len(limits[i]), None, None]
                            * hessian[:, own, own]
                            / lengths[i][k]
                        )
                    )
        return f[None, is_free], jacobian[np.ix_(is_free, is_free)][None]

    found = unpacked(solve(conditions, start[None, is_free], lower[is_free], upper[is_free]).z[0])[
        1
    ]
    chances = [np.where(p > _NO_CHANCE, p, 0) for p in found.chances]
    return view.mixture(found.actions, chances) if all(p.any() for p in chances) else mixture
