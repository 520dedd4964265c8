"""The posterior on a whole grid, without a matrix over pairs of profiles.

The Matérn correlation is a product over players, so on a grid it is a Kronecker product. The
observations may lie anywhere. A kernel with further terms is for small grids only.
"""

import math
from functools import reduce

import numpy as np
from scipy.linalg import solve_triangular

from nashbo.base.arrays import Array
from nashbo.problem.grid import Grid
from nashbo.surrogate.linalg import pivoted_root, square_root
from nashbo.surrogate.posterior import Posterior

_BLOCK = 2_000_000  # entries of a temporary array
_INDUCING = 400  # actions, spread over a list that is too long to factorise


def _row_products(factors: list[Array], columns: int) -> Array:
    """The product of one row from each factor, for every choice of rows."""
    return reduce(
        lambda a, b: (a[:, None] * b).reshape(-1, columns), factors, np.ones((1, columns))
    )


class Tables:
    """Cost tables, with one axis per player, from one posterior."""

    def __init__(self, posterior: Posterior, grid: Grid) -> None:
        self.posterior = posterior
        self.grid = grid
        self._factorises = not (
            posterior.kernel.further or posterior.kernel.kinks or posterior.kernel.ties
        )
        players = len(grid.shape)
        self._split = min(
            range(1, players), key=lambda k: math.prod(grid.shape[:k]) + math.prod(grid.shape[k:])
        )
        self._halves = [Grid(grid.actions[: self._split]), Grid(grid.actions[self._split :])]
        self._half_points = [half.points(half.profiles()) for half in self._halves]

    def _correlations(self, observed: Array) -> list[Array]:
        pairs = zip(self.grid.actions, self.grid.columns, strict=True)
        return [self.posterior.kernel.correlation(a, observed[:, own], own) for a, own in pairs]

    def _half_products(self, factors: list[Array]) -> tuple[Array, Array]:
        n, k = factors[0].shape[1], self._split
        return _row_products(factors[:k], n), _row_products(factors[k:], n)

    def _matern_sums(self, weights: Array) -> Array:
        """Σ_n weights[m, n] · variance · ρ(profile, observation n), for each m and profile."""
        rows, columns = (half.size for half in self._halves)
        weights = self.posterior.kernel.variance * weights
        step = max(1, _BLOCK // (max(rows, columns) * len(weights)))
        sums = np.zeros((len(weights), rows, columns))
        for start in range(0, weights.shape[1], step):
            some = slice(start, start + step)
            left, right = self._half_products(self._correlations(self.posterior.points[some]))
            sums += (left * weights[:, None, some]) @ right.T
        return sums

    def mean(self) -> Array:
        """μ at every profile, in the grid's shape."""
        if not self._factorises:
            return self.posterior.mean(self.grid.points(self.grid.profiles())).reshape(
                self.grid.shape
            )
        table = self._matern_sums(self.posterior.weights[None])[0]
        left, right = self.posterior.trend.separated(*self._half_points)
        table += left @ right.T
        return table.reshape(self.grid.shape)

    def errors(self, count: int, rng: np.random.Generator, exact: Grid | None = None) -> Array:
        """Exact draws of Y - μ, by Matheron's rule: count × the grid's shape.

        Each is g - k(·, X) K⁻¹ (g(X) + ε), for a draw g of the prior and ε of the noise.
        """
        posterior, trend = self.posterior, self.posterior.kernel.trend
        if not self._factorises:
            covariance = posterior.covariance(self.grid.points(self.grid.profiles()))
            root = pivoted_root(covariance, posterior.nugget)[0]
            draws = rng.standard_normal((count, root.shape[1])) @ root.T
            return draws.reshape(count, *self.grid.shape)
        on_grid, observed = self._matern_prior(count, rng, exact)
        trends = [trend.draw(posterior.points.shape[1], rng) for _ in range(count)]
        observed += np.array([drawn(posterior.points) for drawn in trends])
        weights = posterior.solve(observed.T).T
        on_grid -= self._matern_sums(weights)
        for table, drawn, own in zip(on_grid, trends, weights, strict=True):
            error = drawn - trend.combination(posterior.points, own)
            left, right = error.separated(*self._half_points)
            table += left @ right.T
        return on_grid.reshape(count, *self.grid.shape)

    def _root(self, player: int, exact: Grid | None) -> tuple[Array, Array]:
        """R with R Rᵀ = ρ on the player's actions, and the same factor at the observed points.

        A long list takes Nyström's approximation, which is exact at the inducing actions.
        """
        kernel, own = self.posterior.kernel, self.grid.columns[player]
        inducing = actions = self.grid.actions[player]
        observed = self.posterior.points[:, own]
        if exact is not None and len(actions) > _INDUCING:
            spread = actions[:: -(-len(actions) // _INDUCING)]
            inducing = np.vstack([exact.actions[player], observed, spread])
        root, pivots = pivoted_root(kernel.correlation(inducing, inducing, own), 1e-13)

        def factor(points: Array) -> Array:
            cross = kernel.correlation(inducing[pivots], points, own)
            return solve_triangular(root[pivots], cross, lower=True, check_finite=False)

        return root if inducing is actions else factor(actions).T, factor(observed)

    def _matern_prior(
        self, count: int, rng: np.random.Generator, exact: Grid | None
    ) -> tuple[Array, Array]:
        """Joint prior draws of the Matérn part on the grid and, with noise, where observed."""
        posterior, kernel = self.posterior, self.posterior.kernel
        roots, loadings = zip(
            *(self._root(i, exact) for i in range(len(self.grid.shape))), strict=True
        )
        normals = rng.normal(0, kernel.variance**0.5, (count, *(r.shape[1] for r in roots)))

        left, right = self._half_products([*loadings])
        split = normals.reshape(count, len(left), len(right))
        observed = np.array([((table @ right) * left).sum(axis=0) for table in split])
        shared = math.prod(loading.T @ loading for loading in loadings)
        rest = kernel.variance * (kernel.correlation(posterior.points, posterior.points) - shared)
        rest_root = square_root(rest + posterior.noise_covariance(), posterior.nugget)
        observed += rng.standard_normal(observed.shape) @ rest_root.T

        for root in roots:  # each pass consumes the first player's axis and appends it last
            normals = np.tensordot(normals, root, axes=(1, 1))
        return normals.reshape(count, self._halves[0].size, -1), observed
