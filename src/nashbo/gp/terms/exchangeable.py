"""A trend whose like coefficients have a common part, so that a few calls tell of them all.

A quadratic in d variables has about d²/2 coefficients. But a player's variables are often of one
kind, such as its sales in each market, and then the curvature in one says much about the rest.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from nashbo.base.arrays import Array
from nashbo.gp.functions import Quadratic, centred
from nashbo.gp.kernel import Gram, Hyperparameters, Hyperprior, Hyperpriors, Term, scaled_parts


@dataclass(frozen=True)
class Exchangeable(Term):
    """The term Σ_k a_k φ_k, for K fixed quadratics φ_k(u) = linear_k · u + uᵀ matrices_k u on
    [-1, 1], and Gaussian a_k with these variances."""

    linear: Array
    matrices: Array
    variances: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def among(cls, own: Array, are_like: Array) -> "Exchangeable":
        """With a φ for each kind of coefficient of which there are several.

        `own` marks a player's coordinates, and `are_like` (d × d) the pairs that have one place in
        two players' lists.
        """
        same, between = np.eye(len(own), dtype=bool), own[:, None] != own
        within = [np.outer(side, side) for side in (own, ~own)]
        pairs = [block & kind for block in within for kind in (same, ~same)]
        pairs += [between & are_like, between & ~are_like]
        linear = [side / side.sum() ** 0.5 for side in (own, ~own) if side.sum() > 1]
        upper = (np.triu(kind) for kind in pairs)
        square = [(a + 1.0 * a.T) / 2 / a.sum() ** 0.5 for a in upper if a.sum() > 1]
        d, count = len(own), len(linear) + len(square)
        term = cls(np.zeros((count, d)), np.zeros((count, d, d)))
        term.linear[: len(linear)] = np.reshape(linear, (-1, d))
        term.matrices[len(linear) :] = np.reshape(square, (-1, d, d))
        return term

    def _features(self, points: Array) -> Array:
        u = centred(points)
        return u @ self.linear.T + np.einsum("knd,nd->nk", u @ self.matrices, u)

    def covariance(self, a: Array, b: Array) -> Array:
        return self.against(b)(a)

    def against(self, points: Array) -> Callable[[Array], Array]:
        weighted = (self._features(points) * self.variances).T
        return lambda a: self._features(a) @ weighted

    def diagonal(self, points: Array) -> Array:
        return self._features(points) ** 2 @ self.variances

    def combination(self, points: Array, weights: Array) -> Quadratic:
        sizes = weights @ self._features(points) * self.variances
        return Quadratic(0.0, sizes @ self.linear, np.tensordot(sizes, self.matrices, 1))

    def hyperpriors(self, d: int) -> Hyperpriors:
        return {"exchangeable": [Hyperprior(np.log(3), 1, -20, 9)] * len(self.linear)}

    def at(self, logs: Hyperparameters, d: int) -> "Exchangeable":
        return replace(self, variances=np.exp(logs["exchangeable"]))

    def gram(self, points: Array) -> Gram:
        features = self._features(points).T
        return scaled_parts("exchangeable", features[:, None] * features[..., None])
