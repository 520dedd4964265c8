"""One player's costs, with replicates pooled by point."""

from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array


@dataclass(frozen=True)
class Samples:
    points: Array
    means: Array
    counts: Array
    scatter: Array  # the sum of squared deviations from the point's mean

    @classmethod
    def pooled(cls, points: Array, costs: Array) -> "Samples":
        """Points keep the order in which they first appear."""
        seen: dict[bytes, int] = {}
        group = np.array([seen.setdefault(point.tobytes(), len(seen)) for point in points])
        first = np.unique(group, return_index=True)[1]
        counts = np.bincount(group)
        # Measured from the first replicate, so that equal replicates have no scatter at all.
        excess = costs - costs[first][group]
        mean_excess = np.bincount(group, excess) / counts
        scatter = np.bincount(group, (excess - mean_excess[group]) ** 2)
        return cls(points[first], costs[first] + mean_excess, counts, scatter)

    def only(self, kept: Array) -> "Samples":
        return Samples(self.points[kept], self.means[kept], self.counts[kept], self.scatter[kept])

    def standardised(self, centre: float, scale: float) -> "Samples":
        return Samples(
            self.points, (self.means - centre) / scale, self.counts, self.scatter / scale / scale
        )
