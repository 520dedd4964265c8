"""The covariance among points that come one by one, without working out the earlier rows again."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp.kernel import Kernel


class GrowingGram:
    """The matrix k(X, X), for points X that grow at the end.

    The block of the `first` points is computed at once, and each later row alone. So the rounding
    is the same, however many of the points were seen by earlier calls of this object.
    """

    def __init__(self, kernel: Kernel, first: Array) -> None:
        self.kernel = kernel
        self._first_count = len(first)
        self._points = first
        self._gram = kernel.covariance(first, first)

    def leads_to(self, kernel: Kernel, points: Array, first_count: int) -> bool:
        """Return whether the stored matrix can grow into the matrix of this kernel and these
        points, with a first block of `first_count` points."""
        is_start = np.array_equal(points[: len(self._points)], self._points)
        return kernel is self.kernel and first_count == self._first_count and is_start

    def __call__(self, points: Array) -> Array:
        """Return and store k(points, points), for points that begin with the stored points."""
        gram = np.pad(self._gram, (0, len(points) - len(self._points)))
        for k in range(len(self._points), len(points)):
            row = self.kernel.covariance(points[[k]], points[: k + 1])[0]
            gram[k, : k + 1] = gram[: k + 1, k] = row
        self._points = points
        self._gram = gram
        return gram
