"""True regret and true equilibria of a cheap, vectorised cost function. No search sees this."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc

from nashbo.base.arrays import Array, least

Costs = Callable[[Array], Array]
Constraints = Callable[[Array, int], Array]  # at one point, each g on a player, to be at most 0
SLACK = 1e-10


def _moved(x: Array, own: slice, actions: Array) -> Array:
    profiles = np.tile(x, (len(actions), 1))
    profiles[:, own] = actions
    return profiles


def finite_regret(
    costs: Costs,
    x: Array,
    owned: Sequence[slice],
    actions: Sequence[Array],
    constraints: Constraints | None = None,
) -> Array:
    """Each player's gain from the best of its listed actions, by enumeration."""
    gains = []
    for i, own in enumerate(owned):
        moves = _moved(x, own, actions[i])
        if constraints:
            moves = moves[[(constraints(move, i) <= SLACK).all() for move in moves]]
        line = costs(np.vstack([x, moves]))[:, i]
        gains.append(line[0] - line.min())
    return np.array(gains)


def best_reply(
    costs: Costs, x: Array, player: int, own: slice, bounds: Array, starts: int = 1
) -> tuple[Array, float]:
    """The best action in the box and its gain: a polish of x and of a scan's best `starts`."""
    low, span = bounds[own, 0], bounds[own, 1] - bounds[own, 0]
    width = len(low)

    def cost(unit: Array) -> Array:
        return costs(_moved(x, own, low + span * np.atleast_2d(unit)))[:, player]

    here = np.divide(x[own] - low, span, out=np.zeros(width), where=span > 0)
    scan = np.linspace(0, 1, 257)[:, None] if width == 1 else qmc.Sobol(width, rng=0).random(256)
    scanned = cost(scan)
    baseline, spread = cost(here)[0], scanned.std() or 1.0

    def cost_and_slope(unit: Array) -> tuple[float, Array]:
        ahead, behind = (np.clip(unit + h * np.eye(width), 0, 1) for h in (1e-6, -1e-6))
        values = (cost(np.vstack([unit, ahead, behind])) - baseline) / spread
        return values[0], (values[1 : 1 + width] - values[1 + width :]) / np.diag(ahead - behind)

    found = [here]
    for start in (here, *scan[least(scanned, starts)]):
        if width == 1:  # zooming needs no derivative, so it is right at a kink too
            for radius in 4e-3 * 16.0 ** -np.arange(6):
                near = np.clip(start + radius * np.linspace(-1, 1, 33)[:, None], 0, 1)
                start = near[cost(near).argmin()]
        else:
            options = {"ftol": 1e-14, "gtol": 1e-8}
            start = minimize(
                cost_and_slope, start, jac=True, bounds=[(0, 1)] * width, options=options
            ).x
        found.append(start)
    values = cost(np.array(found))
    return low + span * found[values.argmin()], float(values[0] - values.min())


def continuous_regret(
    costs: Costs, x: Array, owned: Sequence[slice], bounds: Array, starts: int = 1
) -> Array:
    pairs = enumerate(owned)
    return np.array([best_reply(costs, x, i, own, bounds, starts)[1] for i, own in pairs])


def mixed_regret(
    costs: Costs, points: Array, chances: Array, player: int, own: slice, bounds: Array
) -> float:
    """The gain from the best action in the box, where the points are played by these chances."""
    without_own = points.copy()
    without_own[:, own] = 0
    others, kinds = np.unique(without_own, axis=0, return_inverse=True)
    weights = np.bincount(kinds, chances)

    def expected(profiles: Array) -> Array:
        each = [costs(_moved(other, own, profiles[:, own])) for other in others]
        return np.tensordot(weights, each, 1)

    starts = points[np.unique(points[:, own], axis=0, return_index=True)[1]]
    lowest = [
        expected(x[None])[0, player] - best_reply(expected, x, player, own, bounds)[1]
        for x in starts
    ]
    return max(float(chances @ costs(points)[:, player] - min(lowest)), 0.0)


def feasible_reply(
    costs: Costs, constraints: Constraints, x: Array, player: int, own: slice, bounds: Array
) -> tuple[Array, float]:
    """The best feasible action and its gain: a scan, and then SLSQP from here and from its best."""
    low, span = bounds[own, 0], np.ptp(bounds[own], axis=1)

    def cost(unit: Array) -> Array:
        return costs(_moved(x, own, low + span * np.atleast_2d(unit)))[:, player]

    def slacks(unit: Array) -> Array:
        return np.append(-constraints(_moved(x, own, (low + span * unit)[None])[0], player), 1)

    here, scan = (x[own] - low) / np.maximum(span, 1e-300), qmc.Sobol(len(low), rng=0).random(64)
    baseline, spread = cost(here)[0], cost(scan).std() or 1.0
    scan = np.vstack([here, scan[[slacks(unit).min() >= -SLACK for unit in scan]]])
    found = [scan[cost(scan).argmin()]]
    for start in (here, found[0]):
        end = minimize(
            lambda unit: (cost(unit)[0] - baseline) / spread,
            start,
            method="SLSQP",
            jac="3-point",
            bounds=[(0, 1)] * len(low),
            constraints={"type": "ineq", "fun": slacks},
            options={"ftol": 1e-15},
        ).x
        found += [end] * bool(slacks(end).min() >= -SLACK)
    values = cost(np.array(found))
    return low + span * found[values.argmin()], float(baseline - values.min())


def constrained_regret(
    costs: Costs, constraints: Constraints, x: Array, owned: Sequence[slice], bounds: Array
) -> Array:
    pairs = enumerate(owned)
    return np.array([feasible_reply(costs, constraints, x, i, own, bounds)[1] for i, own in pairs])


def cost_spread(costs: Costs, bounds: Array) -> Array:
    """Each cost's standard deviation over the box."""
    unit = qmc.Sobol(len(bounds), rng=0).random(4096)
    return costs(bounds[:, 0] + unit * (bounds[:, 1] - bounds[:, 0])).std(axis=0)
