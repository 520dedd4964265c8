"""One player's costs, with replicates pooled by point."""

from dataclasses import dataclass, replace

import numpy as np

from nashbo.base.arrays import Array
from nashbo.surrogate.scaling import Scaling


@dataclass(frozen=True)
class Samples:
    points: Array
    means: Array
    counts: Array
    scatter: Array  # the sum of squared deviations from the point's mean
    seeds: Array | None = None  # only if calls share them, and then none are pooled
    crowding: Array | None = None  # in a game of roles, as in `Views`

    @classmethod
    def pooled(
        cls, points: Array, costs: Array, seeds: Array | None = None, crowding: Array | None = None
    ) -> "Samples":
        """Points keep the order in which they first appear."""
        if seeds is not None:
            return cls(
                points, costs, np.ones(len(costs), int), np.zeros(len(costs)), seeds, crowding
            )
        seen: dict[bytes, int] = {}
        places = points if crowding is None else np.hstack([points, crowding])
        group = np.array([seen.setdefault(place.tobytes(), len(seen)) for place in places])
        first = np.unique(group, return_index=True)[1]
        counts = np.bincount(group)
        # Measured from the first replicate, so that equal replicates have no scatter at all.
        excess = costs - costs[first][group]
        mean_excess = np.bincount(group, excess) / counts
        scatter = np.bincount(group, (excess - mean_excess[group]) ** 2)
        crowding = None if crowding is None else crowding[first]
        return cls(points[first], costs[first] + mean_excess, counts, scatter, None, crowding)

    def only(self, kept: Array) -> "Samples":
        parts = {name: part[kept] for name, part in vars(self).items() if part is not None}
        return Samples(**parts)

    def standardised(self, scaling: Scaling) -> "Samples":
        """Replicates are averaged before any warp, so each mean is still of the costs."""
        means = scaling.forward(self.means)
        slopes = scaling.slope(means)
        # Repeats that are all exact add nothing, however rough the cost is between points.
        counts = self.counts if self.scatter.any() else np.ones_like(self.counts)
        return replace(self, means=means, counts=counts, scatter=self.scatter / slopes / slopes)
