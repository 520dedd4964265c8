"""All that the calls so far say about the game's costs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.threads import MANY_POINTS, in_threads
from nashbo.game.feasibility.feasible_set import OUT_OF_BOUNDS, FeasibleSet
from nashbo.game.grid import Grid
from nashbo.game.mixture import Mixture
from nashbo.game.zoom import Zoom
from nashbo.model.learnt import LearntBoundary
from nashbo.model.output_model import OutputModel
from nashbo.model.quantity import Quantity
from nashbo.model.tables import Tables

_AFFORDABLE = 15_000  # calls times coordinates


@dataclass(frozen=True)
class LastRound:
    """What the search had concluded when it last asked for a call."""

    point: Array | None = None  # of the estimate, or before there is one the user's start
    mixture: Mixture | None = None
    rows: tuple[tuple[Array, float], ...] = ()  # of a sweep: each estimate's point, and its doubt


@dataclass(frozen=True, kw_only=True)
class Surrogate:
    """A model of each player's cost, and of where the players may go. Values are standardised."""

    outputs: list[OutputModel]  # one for each player
    cost_formulas: Callable[[Sequence[Quantity]], list[Quantity]] = list  # from outputs to `costs`
    feasible: FeasibleSet  # with every constraint, in order
    tried: Array  # the points of all calls, whatever came of them
    failed_rows: tuple[int, ...] = ()  # of `tried`
    repeatable: bool | None = None  # whether repeated calls have agreed, once there are any
    seeds: Callable[[int], int] = lambda ahead: 0  # of the calls to come, if they share seeds
    last: LastRound = field(default_factory=LastRound)
    # Of a sweep whose rows differ much in scale: some rows, and a model of their calls alone.
    parts: "tuple[tuple[Array, Surrogate], ...]" = ()

    @cached_property
    def costs(self) -> list[Quantity]:
        """The cost of each player."""
        return self.cost_formulas(self.outputs)

    @property
    def zooms(self) -> dict[str, Zoom]:
        """The zoom of each variable that has one in the model's coordinates."""
        spaces = self.feasible.box.spaces
        variables = (pair for s in spaces for pair in zip(s.names, s.variables, strict=True))
        return {name: variable.zoom for name, variable in variables if variable.zoom}

    @property
    def learnt(self) -> list[LearntBoundary]:
        """The constraints that name an output, in order."""
        return [b for b in self.feasible.boundaries.items if isinstance(b, LearntBoundary)]

    @cached_property
    def is_noisy(self) -> bool:
        """Whether another call at the same point would give other costs or constraints."""
        return any(y.is_noisy for y in self.outputs) or any(b.is_noisy for b in self.learnt)

    @property
    def answered(self) -> Array:
        """The points of the calls that did not fail. Only those can test a claim."""
        return np.delete(self.tried, self.failed_rows, axis=0) if self.failed_rows else self.tried

    @property
    def resolutions(self) -> Array:
        """For each player, the least difference in its cost that is no tie."""
        return np.array([cost.resolution for cost in self.costs])

    def affordable(self, count: int) -> int:
        """Return the size for a sample of points, which is `count` unless the model is large.

        A prediction takes time in proportion to the calls times the coordinates. Past some size of
        that product, a sample shrinks to as little as a quarter.
        """
        return math.ceil(count * np.clip(_AFFORDABLE / max(self.tried.size, 1), 0.25, 1))

    def per_output(self, work: Callable[[int], Array]) -> list[Array]:
        """Return `work` of each output's number, in threads if the calls are many."""
        return in_threads(work, range(len(self.outputs)), heavy=len(self.tried) >= MANY_POINTS)

    def in_cost_units(self, standardised: Array) -> Array:
        """Return costs in the user's units, from an array whose last axis is the players."""
        by_player = zip(self.costs, np.moveaxis(standardised, -1, 0), strict=True)
        return np.stack([cost.scaling.inverse(values) for cost, values in by_player], axis=-1)

    def mean(self, player: int, points: Array) -> Array:
        """Return the player's mean cost at m points. It is prohibitive where calls fail."""
        fails = self.feasible.failures.contains(points)
        return self.costs[player].mean(points) + OUT_OF_BOUNDS * fails

    def prediction(self, player: int, points: Array) -> tuple[Array, Array]:
        """Return the `mean`, accurately enough to rank points by, and its standard deviation."""
        mean, variance = self.costs[player].prediction(points)
        return mean + OUT_OF_BOUNDS * self.feasible.failures.contains(points), np.sqrt(variance)

    def penalised_mean(self, player: int, points: Array) -> Array:
        """Return the `mean`, made prohibitive too where a constraint keeps the player out."""
        is_open = self.feasible.of(player).contains(points)
        return self.mean(player, points) + OUT_OF_BOUNDS * ~is_open

    def costs_from(self, outputs: Array, axis: int = 0) -> Array:
        """Return the players' costs where the outputs have these values.

        `axis` runs over the outputs in the argument, and over the players in the result.
        """
        if self.costs == self.outputs:
            return outputs
        values = dict[Quantity, Array](
            zip(self.outputs, np.moveaxis(outputs, axis, 0), strict=True)
        )
        return np.stack([cost.from_outputs(values) for cost in self.costs], axis=axis)

    def output_tables(self, grid: Grid) -> Array:
        """Return the mean of each output at every profile: outputs × the grid's shape."""
        return np.array([output.table(grid) for output in self.outputs])

    def tables(self, grid: Grid) -> tuple[Array, Array]:
        """Return `penalised_mean` at every profile (players × the grid's shape), and whether each
        profile is feasible and should not fail (the grid's shape)."""
        tables = self.costs_from(self.output_tables(grid))
        is_usable = np.ones(grid.shape, bool)
        if not self.feasible.is_whole_box:
            closed = self.feasible.closed(grid, len(tables)).reshape(tables.shape)
            tables[closed] += OUT_OF_BOUNDS
            is_usable &= ~closed.any(axis=0)
        return tables, is_usable

    def on(self, grid: Grid) -> list[Tables]:
        """Return the joint distribution of each output over the profiles of a grid."""
        return [Tables(output.posterior, grid) for output in self.outputs]

    def output_errors(
        self, grid: Grid, count: int, rng: np.random.Generator, exact: Grid | None = None
    ) -> Array:
        """Return Gaussian draws of the outputs' errors: count × outputs × the grid's shape.

        With `exact`, a part of the grid, long lists of actions are interpolated from that part.
        """
        rngs = rng.spawn(len(self.outputs))
        tables = self.on(grid)
        return np.stack(self.per_output(lambda j: tables[j].errors(count, rngs[j], exact)), axis=1)

    def cost_errors(self, means: Array, errors: Array) -> Array:
        """Return the errors in the costs (draws × players × …) that errors in the outputs cause.

        `means` is outputs × …, and `errors` is draws × outputs × ….
        """
        if self.costs == self.outputs:
            return errors
        return self.costs_from(means + errors, axis=1) - self.costs_from(means)

    def errors(self, grid: Grid, count: int, rng: np.random.Generator) -> Array:
        """Return draws of the errors in the costs: count × players × the grid's shape."""
        errors = self.output_errors(grid, count, rng)
        if self.costs == self.outputs:  # which spares the time of their means
            return errors
        return self.cost_errors(self.output_tables(grid), errors)

    def variance_removed(self, points: Array) -> Array:
        """Return the greatest share σ² / (σ² + τ²) of any output's variance that one more call at
        each point would remove there, discounted by the risk that the call fails: m."""
        shares = []
        for output in [*self.outputs, *(boundary.model for boundary in self.learnt)]:
            variance = output.variance(points)
            shares.append(variance / (variance + output.noise_variances(points) + output.nugget))
        return np.max(shares, axis=0) * self.feasible.failures.safety(points)

    def is_modelled(self, points: Array) -> bool:
        """Return whether the points all lie outside the regions of failures and of jumps."""
        steps = [output.mean(points) - output.continuous_mean(points) for output in self.outputs]
        return not self.feasible.failures.contains(points).any() and bool(np.abs(steps).max() < 1)

    def with_evidence_moved(self, move: Callable[[Array], Array]) -> "Surrogate":
        """Return the same model, with each call counted as a test at `move` of its point."""
        outputs = []
        for output in self.outputs:
            assert output.checks
            checks = replace(output.checks, points=move(output.checks.points))
            outputs.append(replace(output, checks=checks))
        return replace(self, outputs=outputs, tried=move(self.tried))

    def expecting(self, points: Array, replicates: int) -> "Surrogate":
        """Return the model as if the calls under way at these points had returned as predicted."""
        if not len(points):
            return self
        seeds = np.array([self.seeds(k * replicates) for k in range(len(points))])
        boundaries = [
            b.expecting(points, replicates, seeds) if isinstance(b, LearntBoundary) else b
            for b in self.feasible.boundaries.items
        ]
        return replace(
            self,
            outputs=[output.expecting(points, replicates, seeds) for output in self.outputs],
            feasible=self.feasible.bounded_by(boundaries),
            tried=np.vstack([self.tried, points]),
            parts=tuple((rows, part.expecting(points, replicates)) for rows, part in self.parts),
            seeds=lambda ahead: self.seeds(ahead + len(points) * replicates),
        )
