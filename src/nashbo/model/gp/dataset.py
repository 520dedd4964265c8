"""The observations of one output."""

from dataclasses import dataclass, replace

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp.scaling import Scaling


@dataclass(frozen=True)
class Dataset:
    """n rows, each with a point (n × d) and the mean (`values`) of `counts` replicates there.

    `scatter` is the sum of their squared deviations from that mean. `seeds` are given only if calls
    share them. In a game of roles, a row is what the players who made one move saw of one call:
    `crowding` (n × 3) then has the greatest and the mean squared distance of the other players from
    where the point puts them, and the number of players in the row.
    """

    points: Array
    values: Array
    counts: Array
    scatter: Array
    seeds: Array | None = None
    crowding: Array | None = None

    @classmethod
    def of(
        cls, points: Array, values: Array, seeds: Array | None = None, crowding: Array | None = None
    ) -> "Dataset":
        """Return a dataset with a row for each of the n values, even where points repeat."""
        n = len(values)
        return cls(points, values, np.ones(n, int), np.zeros(n), seeds, crowding)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Array | slice) -> "Dataset":
        return Dataset(**{k: part[rows] for k, part in vars(self).items() if part is not None})

    def followed_by(self, other: "Dataset") -> "Dataset":
        """Return the rows of both. Seeds and crowding are kept only if this dataset has them."""
        names = [name for name, part in vars(self).items() if part is not None]
        return Dataset(**{n: np.concatenate([getattr(self, n), getattr(other, n)]) for n in names})

    def key(self) -> int:
        return hash((self.points.tobytes(), self.values.tobytes()))

    def pooled(self) -> "Dataset":
        """Return a dataset with one row for each distinct point, in order of first appearance.

        Each present row must hold a single value. Rows that have seeds are left as they are.
        """
        if self.seeds is not None:
            return self
        numbers: dict[bytes, int] = {}
        keys = self.points if self.crowding is None else np.hstack([self.points, self.crowding])
        group = np.array([numbers.setdefault(key.tobytes(), len(numbers)) for key in keys])
        firsts = self[np.unique(group, return_index=True)[1]]
        counts = np.bincount(group)
        # Measured from the first replicate, so that equal replicates have no scatter at all.
        excess = self.values - firsts.values[group]
        mean_excess = np.bincount(group, excess) / counts
        scatter = np.bincount(group, (excess - mean_excess[group]) ** 2)
        return replace(firsts, values=firsts.values + mean_excess, counts=counts, scatter=scatter)

    def standardised(self, scaling: Scaling) -> "Dataset":
        """Return the rows with their values and scatter taken from the user's units by `scaling`.

        Replicates were averaged before any warp, so each row still estimates the expected cost.
        """
        values = scaling.forward(self.values)
        slopes = scaling.slope(values)
        # Repeats that are all exact add nothing, however rough the cost is between points.
        counts = self.counts if self.scatter.any() else np.ones_like(self.counts)
        return replace(self, values=values, counts=counts, scatter=self.scatter / slopes / slopes)
