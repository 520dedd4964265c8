"""The kernel between profiles of a grid and any points, from a short table for each player."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.compiling import compiled
from nashbo.gp.functions import centred
from nashbo.gp.kernel import Kernel
from nashbo.gp.terms.matern import Matern
from nashbo.gp.terms.trend import Trend
from nashbo.problem.grid import Grid


@compiled(nogil=True, fastmath={"contract"})
def _combined(rows: Array, factors: Array, sums: Array, dots: Array, cross: float) -> Array:
    """Π_i factors_i + Σ_i sums_i + cross · (Σ_i dots_i)², from each player's row of the tables."""
    count = factors.shape[1]
    result, total, dot = np.empty((len(rows), count)), np.empty(count), np.empty(count)
    for r in range(len(rows)):
        a = rows[r, 0]
        for n in range(count):
            result[r, n], total[n], dot[n] = factors[a, n], sums[a, n], dots[a, n]
        for i in range(1, rows.shape[1]):
            a = rows[r, i]
            for n in range(count):
                result[r, n] *= factors[a, n]
            for n in range(count):
                total[n] += sums[a, n]
            for n in range(count):
                dot[n] += dots[a, n]
        for n in range(count):
            result[r, n] += total[n] + cross * dot[n] * dot[n]
    return result


def factorises(kernel: Kernel) -> bool:
    """Whether it is one Matérn term and a trend, which are products and sums over the players."""
    return [*map(type, kernel.terms)] == [Matern, Trend]


def covariance_on(kernel: Kernel, grid: Grid, profiles: Array, points: Array) -> Array:
    """k(profiles, points), at a cost that does not grow with the variables."""
    if not factorises(kernel) or len(profiles) < sum(grid.shape):
        return kernel.covariance(grid.points(profiles), points)
    matern, trend, v = kernel.first(Matern), kernel.first(Trend), centred(points).T
    factors, sums, dots = [], [], []
    for actions, own in zip(grid.actions, grid.columns, strict=True):
        u = centred(actions)
        factors.append(matern.correlation(actions, points[:, own], own))
        dots.append(u @ v[own])
        sums.append(trend.linear * dots[-1] + (trend.square - trend.cross / 2) * u**2 @ v[own] ** 2)
    factors[0] *= matern.variance
    sums[0] += trend.constant
    rows = profiles + np.cumsum([0, *grid.shape[:-1]])
    return _combined(rows, np.vstack(factors), np.vstack(sums), np.vstack(dots), trend.cross / 2)
