"""The posterior on a whole grid, without a matrix over pairs of profiles.

The Matérn correlation is a product over players, so on a grid it is a Kronecker product. The
observations may lie anywhere. Draws under a kernel with further terms are for small grids only.
"""

import math
from functools import cached_property, reduce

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
        posterior = self.posterior
        return posterior.coarsely_whitened(
            covariance_on(posterior.kernel, self.grid, profiles, posterior.points)
        )

    @cached_property
    def _all_cross_covariances(self) -> Array:
        return self._cross_covariance_at(self._profiles)

    def cross_covariance(self, flat: Array) -> Array:
        """`Posterior.cross_covariance` there. A small grid that is much read is kept."""
        if self.grid.size < min(2 * len(flat), _BLOCK // len(self.posterior.points)):
            return self._all_cross_covariances[flat]
        return self._cross_covariance_at(self.grid.profiles(flat))

    def variance(self, flat: Array) -> Array:
        cross, points = self.cross_covariance(flat), self.grid.points(self.grid.profiles(flat))
        left = self.posterior.kernel.diagonal(points) - np.einsum("an,an->a", cross, cross)
        return np.maximum(left, 0)

    def covariance(self, flat: Array) -> Array:
        """Of every profile with these: the grid's size × their count."""
        grid, cross = self.grid, self._all_cross_covariances
        prior = covariance_on(
            self.posterior.kernel, grid, self._profiles, grid.points(self._profiles[flat])
        )
        return blas.dgemm(-1.0, cross[flat].T, cross.T, 1.0, prior.T, True, overwrite_c=True).T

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

    def _correlations(self, term: Matern, observed: Array) -> list[Array]:
        pairs = zip(self.grid.actions, self.grid.columns, strict=True)
        return [term.correlation(a, observed[:, own], own) for a, own in pairs]

    def _half_products(self, factors: list[Array]) -> tuple[Array, Array]:
        n, k = factors[0].shape[1], self._split
        return _row_products(factors[:k], n), _row_products(factors[k:], n)

    def _matern_sums(self, term: Matern, weights: Array) -> Array:
        """Σ_n weights[m, n] · ρ(profile, observation n), for each m and profile."""
        rows, columns = (half.size for half in self._halves)
        step = max(1, _BLOCK // (max(rows, columns) * len(weights)))
        sums = np.zeros((len(weights), rows, columns))
        for start in range(0, weights.shape[1], step):
            some = slice(start, start + step)
            left, right = self._half_products(self._correlations(term, self.posterior.points[some]))
            sums += (left * weights[:, None, some]) @ right.T
        return sums

    def mean(self) -> Array:
        """μ at every profile, in the grid's shape."""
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
        """Exact draws of Y - μ, by Matheron's rule: count × the grid's shape.

        Each is g - k(·, X) K⁻¹ (g(X) + ε), for a draw g of the prior and ε of the noise.
        """
        posterior, trend = self.posterior, self.posterior.kernel.first(Trend)
        if not factorises(posterior.kernel):
            covariance = posterior.covariance(self.grid.points(self.grid.profiles()))
            root = pivoted_root(covariance, posterior.nugget)[0]
            draws = rng.standard_normal((count, root.shape[1])) @ root.T
            return draws.reshape(count, *self.grid.shape)
        on_grid, observed = self._matern_prior(count, rng, exact)
        drawn = trend.draw(count, posterior.points.shape[1], rng)
        observed += drawn.separated(posterior.points, np.empty((1, 0)))[0][..., 0]
        weights = posterior.solve(observed.T).T
        on_grid -= self._matern_sums(self.matern, self.matern.variance * weights)
        error = drawn - trend.combination(posterior.points, weights)
        left, right = error.separated(*self._half_points)
        on_grid += left @ right.swapaxes(1, 2)
        return on_grid.reshape(count, *self.grid.shape)

    def _root(self, player: int, exact: Grid | None) -> tuple[Array, Array]:
        """R with R Rᵀ = ρ on the player's actions, and the same factor at the observed points.

        A long list takes Nyström's approximation, which is exact at the inducing actions.
        """
        kernel, own = self.matern, self.grid.columns[player]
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
        posterior, kernel = self.posterior, self.matern
        roots, loadings = zip(
            *(self._root(i, exact) for i in range(len(self.grid.shape))), strict=True
        )
        normals = rng.normal(0, kernel.variance**0.5, (count, *(r.shape[1] for r in roots)))

        left, right = self._half_products([*loadings])
        split = normals.reshape(count, len(left), len(right))
        observed = np.array([np.einsum("an,an->n", table @ right, left) for table in split])
        shared = math.prod(loading.T @ loading for loading in loadings)
        rest = kernel.variance * (self._observed_correlations - shared)
        rest_root = square_root(rest + posterior.noise_covariance(), posterior.nugget)
        observed += rng.standard_normal(observed.shape) @ rest_root.T

        for root in roots:  # each pass consumes the first player's axis and appends it last
            normals = np.tensordot(normals, root, axes=(1, 1))
        return normals.reshape(count, self._halves[0].size, -1), observed
