"""The posterior on a whole grid, without a matrix over pairs of profiles.

The Matérn correlation is a product over players, so on a grid it is a Kronecker product. The
observations may lie anywhere. Draws under a kernel with further terms are for small grids only.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import blas, solve_triangular

from nashbo.base.arrays import Array
from nashbo.base.linalg import pivoted_root, square_root
from nashbo.game.grid import Grid
from nashbo.model.gp.functions import Quadratic
from nashbo.model.gp.posterior import Posterior
from nashbo.model.gp.terms.matern import Matern, MaternSum
from nashbo.model.gp.terms.trend import Trend
from nashbo.model.grid_kernel import covariance_on, factorises

_BLOCK = 2_000_000  # entries of a temporary array
_INDUCING = 400  # actions, spread over a list that is too long to factorise


def _row_products(factors: Sequence[Array], columns: int) -> Array:
    """Return the entrywise product of one row from each factor, for every choice of rows."""
    products = np.ones((1, columns))
    for factor in factors:
        products = (products[:, None] * factor).reshape(-1, columns)
    return products


class Tables:
    """One output's posterior at the profiles of a grid, as tables with an axis for each player.

    `flat` arguments are positions in a flattened table. The players are split into two halves with
    about as many profiles each, so that a table is a product of two small matrices.
    """

    def __init__(self, posterior: Posterior, grid: Grid) -> None:
        self.posterior = posterior
        self.grid = grid
        self.matern = posterior.kernel.first(Matern)
        self.resolution = posterior.resolution
        self.observed_count = len(posterior.points)
        sizes = {
            k: math.prod(grid.shape[:k]) + math.prod(grid.shape[k:])
            for k in range(1, len(grid.shape))
        }
        self._split = min(sizes, key=sizes.__getitem__, default=0)
        self._halves = [Grid(grid.actions[: self._split]), Grid(grid.actions[self._split :])]

    @cached_property
    def _half_points(self) -> list[Array]:
        return [half.points(half.profiles()) for half in self._halves]

    @cached_property
    def _profiles(self) -> Array:
        return self.grid.profiles()

    @cached_property
    def _observed_correlations(self) -> Array:
        return self.matern.correlation(self.posterior.points, self.posterior.points)

    def _cross_covariance_at(self, profiles: Array) -> Array:
        """Return the whitened covariance of m profiles with the n observed points: m × n."""
        posterior = self.posterior
        return posterior.coarsely_whitened(
            covariance_on(posterior.kernel, self.grid, profiles, posterior.points)
        )

    @cached_property
    def _all_cross_covariances(self) -> Array:
        return self._cross_covariance_at(self._profiles)

    def cross_covariance(self, flat: Array) -> Array:
        """Return `Posterior.cross_covariance` at the m profiles in these flat positions: m × n.

        If the profiles are most of a small grid, the matrix of the whole grid is cached.
        """
        if self.grid.size < min(2 * len(flat), _BLOCK // len(self.posterior.points)):
            return self._all_cross_covariances[flat]
        return self._cross_covariance_at(self.grid.profiles(flat))

    def variance(self, flat: Array) -> Array:
        """Return the posterior variance at the profiles in these flat positions."""
        cross = self.cross_covariance(flat)
        prior = self.posterior.kernel.diagonal(self.grid.points(self.grid.profiles(flat)))
        return np.maximum(prior - np.einsum("an,an->a", cross, cross), 0)

    def covariance(self, flat: Array) -> Array:
        """Return the posterior covariance of every profile with m chosen profiles: size × m."""
        cross = self._all_cross_covariances
        points = self.grid.points(self._profiles[flat])
        prior = covariance_on(self.posterior.kernel, self.grid, self._profiles, points)
        # This is prior - cross @ cross[flat].T, in place.
        return blas.dgemm(
            -1.0, cross[flat].T, cross.T, beta=1.0, c=prior.T, trans_a=True, overwrite_c=True
        ).T

    def line_covariances(self, lines: Array, player: int, are_alike: bool) -> Array:
        """Return the paper's c^jk, the covariance along each line of a player's moves: l × m × m.

        `lines` has the flat positions of the profiles (l × m). `are_alike` says that every line
        holds the same actions of the player.
        """
        columns = self.grid.columns[player]
        points = self.grid.points(self.grid.profiles(lines))
        cross = self.cross_covariance(lines.ravel()).reshape(*lines.shape, -1)
        trend = self.posterior.kernel.first(Trend)
        covariances = trend.covariance(points, points) - cross @ cross.swapaxes(1, 2)
        actions = (points[:1] if are_alike else points)[..., columns]
        correlations = np.array([self.matern.correlation(a, a, columns) for a in actions])
        return covariances + self.matern.variance * correlations

    def _half_products(self, factors: Sequence[Array]) -> tuple[Array, Array]:
        """Return the product of the players' factors (each actions × n) at every profile of the
        first half of the players, and likewise for the second half."""
        n = factors[0].shape[1]
        return _row_products(factors[: self._split], n), _row_products(factors[self._split :], n)

    def _matern_sums(self, term: Matern, weights: Array) -> Array:
        """Return Σ_n weights_kn ρ(profile, observed point n) for each row k of the weights and each
        profile: k × the profiles of the first half of the players × those of the second."""
        sizes = [half.size for half in self._halves]
        step = max(1, _BLOCK // (max(sizes) * len(weights)))
        sums = np.zeros((len(weights), *sizes))
        for start in range(0, weights.shape[1], step):
            block = slice(start, start + step)
            factors = [
                term.correlation(actions, self.posterior.points[block, columns], columns)
                for actions, columns in zip(self.grid.actions, self.grid.columns, strict=True)
            ]
            left, right = self._half_products(factors)
            sums += (left * weights[:, None, block]) @ right.T
        return sums

    def mean(self) -> Array:
        """Return the posterior mean at every profile, in the grid's shape."""
        if not self._split:  # a single axis has no halves to multiply
            return self.posterior.mean(self.grid.actions[0])
        table = np.zeros(self.grid.size)
        for part in self.posterior.mean.parts:
            if isinstance(part, MaternSum):
                table += self._matern_sums(part.term, part.weights[None]).ravel()
            elif isinstance(part, Quadratic):
                left, right = part.separated(*self._half_points)
                table += (left @ right.T).ravel()
            else:
                table += part(self.grid.points(self._profiles))
        return table.reshape(self.grid.shape)

    def errors(self, count: int, rng: np.random.Generator, exact: Grid | None = None) -> Array:
        """Return joint draws of the process less its posterior mean: count × the grid's shape.

        By Matheron's rule, each is g - k(·, X) K⁻¹ (g(X) + ε), for a draw g of the prior and ε of
        the noise. With `exact`, a part of the grid, long lists of actions are interpolated.
        """
        posterior = self.posterior
        if not factorises(posterior.kernel):
            covariance = posterior.covariance(self.grid.points(self.grid.profiles()))
            root = pivoted_root(covariance, posterior.nugget)[0]
            draws = rng.standard_normal((count, root.shape[1])) @ root.T
            return draws.reshape(count, *self.grid.shape)
        on_grid, observed = self._matern_prior(count, rng, exact)
        trend = posterior.kernel.first(Trend)
        trend_draws = trend.draw(count, posterior.points.shape[1], rng)
        # With no coordinates on the right, the first column holds each draw's values at the points.
        observed += trend_draws.separated(posterior.points, np.empty((1, 0)))[0][..., 0]
        weights = posterior.solve(observed.T).T
        on_grid -= self._matern_sums(self.matern, self.matern.variance * weights)
        trend_errors = trend_draws - trend.combination(posterior.points, weights)
        left, right = trend_errors.separated(*self._half_points)
        on_grid += left @ right.swapaxes(1, 2)
        return on_grid.reshape(count, *self.grid.shape)

    def _root(self, player: int, exact: Grid | None) -> tuple[Array, Array]:
        """Return R (actions × r) and S (r × n), which factorise one player's Matérn correlation:
        R Rᵀ is that among its actions, and R S that of its actions with the n observed points.

        With `exact`, a long list of actions takes Nyström's approximation, which has no error at
        the actions of that smaller grid.
        """
        columns = self.grid.columns[player]
        inducing = actions = self.grid.actions[player]
        observed = self.posterior.points[:, columns]
        if exact is not None and len(actions) > _INDUCING:
            spread = actions[:: math.ceil(len(actions) / _INDUCING)]
            inducing = np.vstack([exact.actions[player], observed, spread])
        root, pivots = pivoted_root(self.matern.correlation(inducing, inducing, columns), 1e-13)

        def loadings(points: Array) -> Array:
            cross = self.matern.correlation(inducing[pivots], points, columns)
            return solve_triangular(root[pivots], cross, lower=True, check_finite=False)

        on_actions = root if inducing is actions else loadings(actions).T
        return on_actions, loadings(observed)

    def _matern_prior(
        self, count: int, rng: np.random.Generator, exact: Grid | None
    ) -> tuple[Array, Array]:
        """Return joint prior draws of the Matérn term on the grid (count × the profiles of each
        half of the players) and, with noise added, at the observed points (count × n)."""
        variance = self.matern.variance
        by_player = [self._root(player, exact) for player in range(len(self.grid.shape))]
        roots, loadings = zip(*by_player, strict=True)
        normals = rng.normal(0, variance**0.5, (count, *(root.shape[1] for root in roots)))

        # At the observed points, a draw is the part that those normals explain plus a residual.
        left, right = self._half_products(loadings)
        matrices = normals.reshape(count, len(left), len(right))
        observed = np.array([np.einsum("an,an->n", matrix @ right, left) for matrix in matrices])
        explained = math.prod(loading.T @ loading for loading in loadings)
        residual = variance * (self._observed_correlations - explained)
        residual_root = square_root(
            residual + self.posterior.noise_covariance(), self.posterior.nugget
        )
        observed += rng.standard_normal(observed.shape) @ residual_root.T

        for root in roots:  # each pass consumes the first player's axis and appends it last
            normals = np.tensordot(normals, root, axes=(1, 1))
        return normals.reshape(count, self._halves[0].size, -1), observed
