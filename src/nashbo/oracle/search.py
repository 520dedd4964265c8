"""The least value of a cheap function over one player's moves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize
from scipy.stats import qmc

Array = NDArray[Any]
Function = Callable[[Array], Array]  # of rows

SLACK = 1e-10  # by which a feasible move may break a constraint
_SHORTFALLS = np.array([0, 1e-8, 1e-6, 1e-4])


@dataclass(frozen=True)
class Moves:
    """The moves of a player who has w variables, which are these columns of a profile.

    A move is a row of `options` (k × w), in which each variable that `is_real` (w) is replaced by
    any value within its `bounds` (w × 2).
    """

    columns: slice
    options: Array
    is_real: Array
    bounds: Array

    @classmethod
    def box(cls, columns: slice, bounds: Array) -> "Moves":
        return cls(columns, bounds[None, :, 0], bounds[:, 1] > bounds[:, 0], bounds)

    @classmethod
    def listed(cls, columns: slice, actions: Array) -> "Moves":
        bounds = np.column_stack([actions.min(axis=0), actions.max(axis=0)])
        return cls(columns, actions, np.zeros(len(bounds), bool), bounds)

    def profiles(self, profile: Array, moves: Array) -> Array:
        """The profile after each of m moves: m × d."""
        profiles = np.tile(profile, (len(moves), 1))
        profiles[:, self.columns] = moves
        return profiles

    def with_reals(self, moves: Array, shares: Array) -> Array:
        """The moves, with their r real variables at these shares of their ranges (m × r)."""
        low, high = self.bounds[self.is_real].T
        shares = np.atleast_2d(shares)
        moves = np.resize(moves, (len(shares), len(self.is_real))).astype(float)
        moves[:, self.is_real] = low + shares * (high - low)
        return moves

    def shares(self, move: Array) -> Array:
        """Where each real variable of a move lies in its range."""
        low, high = self.bounds[self.is_real].T
        return ((move[self.is_real] - low) / (high - low)).clip(0, 1)

    def scan(self, count: int) -> Array:
        """About so many moves that fill the ranges, and at least one for each option."""
        width = int(self.is_real.sum())
        if width == 1 and len(self.options) == 1:
            return self.with_reals(self.options, np.linspace(0, 1, count + 1)[:, None])
        power = int(np.ceil(np.log2(max(count, len(self.options)))))
        return self.with_reals(self.options, qmc.Sobol(width, rng=0).random_base2(power))


def _zoomed(cost: Function, start: Array) -> Array:
    """In one variable. It needs no derivative, so it is right at a kink too."""
    for radius in 4e-3 * 16.0 ** -np.arange(6):
        near = np.clip(start + radius * np.linspace(-1, 1, 33)[:, None], 0, 1)
        start = near[cost(near).argmin()]
    return start


def _by_simplex(cost: Function, start: Array) -> Array:
    """For a cost that may jump, or be infinite."""
    end = optimize.minimize(
        lambda shares: min(cost(shares)[0], 1e100),
        start,
        method="Nelder-Mead",
        bounds=[(0, 1)] * len(start),
        options={"maxfev": 100 * len(start), "xatol": 1e-7, "fatol": 1e-9},
    )
    return end.x


def _by_gradient(cost: Function, excess: Function | None, start: Array) -> Array:
    """By L-BFGS-B, or by SLSQP under constraints, with central differences. It returns rows."""

    def slopes(function: Function, shares: Array) -> Array:
        steps = 1e-6 * np.eye(len(shares))
        ahead, behind = (shares + steps).clip(0, 1), (shares - steps).clip(0, 1)
        at_ahead, at_behind = np.split(function(np.vstack([ahead, behind])), 2)
        return (at_ahead - at_behind).T / np.diag(ahead - behind)

    settings: dict[str, Any] = {"options": {"ftol": 1e-14, "gtol": 1e-8}}
    if excess and excess(start).size:
        slacks = {"fun": lambda at: -excess(at)[0], "jac": lambda at: -slopes(excess, at)}
        constraints = {"type": "ineq", **slacks}
        settings = {"method": "SLSQP", "constraints": constraints, "options": {"ftol": 1e-15}}
    end = optimize.minimize(
        lambda shares: cost(shares)[0],
        start,
        jac=lambda shares: slopes(cost, shares),
        bounds=[(0, 1)] * len(start),
        **settings,
    )
    # SLSQP may end just outside a constraint, so the points just short of its end count too.
    return start + np.outer(1 - _SHORTFALLS, end.x - start)


def minimise(
    cost: Function,
    moves: Moves,
    starts: Array,
    excess: Function | None = None,
    descents: int = 1,
    is_smooth: bool = True,
) -> tuple[Array, float]:
    """The best feasible move and its cost, which is infinite if no move is feasible.

    `cost` maps m moves to m values, and `excess` to m × K values that must be at most 0. Finitely
    many moves are enumerated. Otherwise a descent begins at each of the `starts`, and at the best
    few moves of a scan.
    """

    def feasible_cost(rows: Array) -> Array:
        if excess is None:
            return cost(rows)
        return np.where((excess(rows) <= SLACK).all(axis=1), cost(rows), np.inf)

    def descended(start: Array, level: float, spread: float) -> Array:
        def scaled(shares: Array) -> Array:
            return (cost(moves.with_reals(start, shares)) - level) / spread

        shares = moves.shares(start)
        if excess:
            end = _by_gradient(scaled, lambda at: excess(moves.with_reals(start, at)), shares)
        elif len(shares) == 1:
            end = _zoomed(scaled, shares)
        else:
            end = _by_gradient(scaled, None, shares) if is_smooth else _by_simplex(scaled, shares)
        return moves.with_reals(start, end)

    found = moves.options
    if moves.is_real.any():
        scan = moves.scan(64 if excess else 256)
        scanned = feasible_cost(scan)
        finite = scanned[np.isfinite(scanned)]
        spread = (finite.std() if len(finite) else 0.0) or 1.0
        starts = np.vstack([starts, scan[scanned.argsort()[: min(descents, len(finite))]]])
        pairs = zip(starts, cost(starts), strict=True)
        ends = [descended(start, level, spread) for start, level in pairs if np.isfinite(level)]
        found = np.vstack([starts, *ends])
    values = feasible_cost(found)
    return found[values.argmin()], float(values.min())
