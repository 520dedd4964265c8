"""The kernel between profiles of a grid and any points, from a short table for each player."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.compiling import compiled
from nashbo.game.grid import Grid
from nashbo.model.gp.functions import centred
from nashbo.model.gp.kernel import Kernel
from nashbo.model.gp.terms.matern import Matern
from nashbo.model.gp.terms.trend import Trend


@compiled(nogil=True, fastmath={"contract"})
def _combined(rows: Array, factors: Array, sums: Array, dots: Array, cross: float) -> Array:
    """Return Π_i factors_i + Σ_i sums_i + cross · (Σ_i dots_i)², over the players i: m × n.

    The three tables have n columns, and a row for each action of each player. `rows` (m × players)
    says which row each player takes in each of m profiles.
    """
    count = factors.shape[1]
    last = rows.shape[1] - 1
    result = np.empty((len(rows), count))
    product, total, dot = np.empty(count), np.empty(count), np.empty(count)  # without the last
    for r in range(len(rows)):
        is_new = r == 0  # in a grid's own order, mostly the last player alone moves
        for i in range(last):
            is_new |= rows[r, i] != rows[r - 1, i]
        if is_new:
            product[:], total[:], dot[:] = 1, 0, 0
            for a in rows[r, :last]:
                for n in range(count):
                    product[n] *= factors[a, n]
                for n in range(count):
                    total[n] += sums[a, n]
                for n in range(count):
                    dot[n] += dots[a, n]
        a = rows[r, last]
        for n in range(count):
            both = dot[n] + dots[a, n]
            result[r, n] = product[n] * factors[a, n] + total[n] + sums[a, n] + cross * both * both
    return result


def factorises(kernel: Kernel) -> bool:
    """Return whether the kernel is one Matérn term and a trend, which split over the players."""
    return [type(term) for term in kernel.terms] == [Matern, Trend]


def covariance_on(kernel: Kernel, grid: Grid, profiles: Array, points: Array) -> Array:
    """Return the prior covariance of m profiles of a grid with n points: m × n.

    For many profiles, the kernel is tabulated for each player's actions and then combined. The
    time for each entry then does not grow with the number of variables.
    """
    if not factorises(kernel) or len(profiles) < sum(grid.shape):
        return kernel.covariance(grid.points(profiles), points)
    matern = kernel.first(Matern)
    trend = kernel.first(Trend)
    centred_points = centred(points)
    factors, sums, dots = [], [], []
    for actions, columns in zip(grid.actions, grid.columns, strict=True):
        u, v = centred(actions), centred_points.T[columns]
        factors.append(matern.correlation(actions, points[:, columns], columns))
        dots.append(u @ v)
        sums.append(trend.linear * dots[-1] + (trend.square - trend.cross / 2) * u**2 @ v**2)
    factors[0] *= matern.variance
    sums[0] += trend.constant
    rows = profiles + np.cumsum([0, *grid.shape[:-1]])
    return _combined(rows, np.vstack(factors), np.vstack(sums), np.vstack(dots), trend.cross / 2)
