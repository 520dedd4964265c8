"""The covariance among points that come one by one, without working out the earlier rows again."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp.kernel import Kernel


class GrowingGram:
    """k(X, X). The `first` points are done together and each later one alone, so that the rounding
    is the same however many of them were here before."""

    def __init__(self, kernel: Kernel, first: Array) -> None:
        self.kernel, self._first, self._points = kernel, len(first), first
        self._gram = kernel.covariance(first, first)

    def leads_to(self, kernel: Kernel, points: Array, first: int) -> bool:
        """Whether it holds the start of this matrix."""
        is_start = np.array_equal(points[: len(self._points)], self._points)
        return kernel is self.kernel and first == self._first and is_start

    def __call__(self, points: Array) -> Array:
        gram = np.pad(self._gram, (0, len(points) - len(self._points)))
        for k in range(len(self._points), len(points)):
            row = self.kernel.covariance(points[[k]], points[: k + 1])[0]
            gram[k, : k + 1] = gram[: k + 1, k] = row
        self._points, self._gram = points, gram
        return gram
