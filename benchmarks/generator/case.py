"""A generated game, and its simulator."""

import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from benchmarks.generator.costs import Array, Limit, Scattered
from benchmarks.generator.traits import CONTINUOUS, Traits
from benchmarks.generator.variables import Variable

NOISE = 0.003  # a call's standard deviation, as a share of its cost's scale
UNDECLARED_NOISE = 0.03  # enough to change a best reply on a grid


@dataclass
class Player:
    """A player's simulated value is offset + scale × cost, so a negative scale maximises."""

    name: str
    role: int  # its place among the traits' players, which alike ones share
    own: slice
    variables: list[Variable]
    scale: float
    offset: float
    actions: list[list[Any]] | None = None

    @property
    def reals(self) -> Array:
        """Whether each of its variables may take any position."""
        return np.array([v.kind in CONTINUOUS and not self.actions for v in self.variables])

    @property
    def options(self) -> Array:
        """Each combination of the other variables' positions, with 0 for those: rows × own."""
        if self.actions:
            return np.array([positions(self.variables, row) for row in self.actions])
        return np.array(list(product(*(v.positions or [0.0] for v in self.variables))))


def positions(variables: Sequence[Variable], values: Any) -> Array:
    return np.array([v.position(value) for v, value in zip(variables, values, strict=True)])


@dataclass
class Case:
    """`answer` is an equilibrium unless there is a leader, a pursuit or a constraint in the way.
    `anchor` meets every constraint. Calls fail where `working` is broken. Each of the `costs` is a
    `Cost` or a `TextbookCost`."""

    traits: Traits
    players: list[Player]
    answer: Array
    anchor: Array
    costs: list[Any] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)
    working: Limit | None = None

    @property
    def variables(self) -> list[Variable]:
        return [variable for player in self.players for variable in player.variables]

    def values(self, z: Array) -> list[Any]:
        return [v.value(place) for v, place in zip(self.variables, z, strict=True)]

    def at(self, t: float) -> "Case":
        """The game at a value of the swept parameter, which runs from 0 to 1."""
        case = replace(self, traits=replace(self.traits, sweep=None))
        if self.traits.sweep == "scale":
            factor = 1e4**t
            players = [
                replace(p, scale=p.scale * factor, offset=p.offset * factor) for p in self.players
            ]
            return replace(case, players=players)
        first, *others = self.costs
        if self.traits.sweep == "shift":
            first = replace(first, centres=first.centres + 0.3 * (t - 0.5))
        if self.traits.sweep == "new_minimum":  # which is narrow, and is the deeper one at the end
            first = replace(
                first,
                centres=np.vstack([first.centres, (first.centres + 0.5) % 1]),
                floors=np.append(0, 1 - 1.1 * t**4).clip(max=0.9),
                sharpness=np.array([1, 60 / first.hessian.max()]),
            )
        return replace(case, costs=[first, *others])

    def noise_sd(self, cost: float) -> float:
        """Of one call that has this true cost, as a share of the cost's scale."""
        sds = {None: 0.0, "undeclared": UNDECLARED_NOISE, "uneven": NOISE * (0.1 + abs(cost))}
        return sds.get(self.traits.noise, NOISE)

    def extras(self, z: Array) -> dict[str, float]:
        """The true outputs that are no costs. `overflow` exists only well past the answer."""
        past = float((z - self.answer).mean())
        learnt = enumerate(self.limits if self.traits.learnt else [], 1)
        loads = {f"load{k}": float(g(z)) + g.level for k, g in learnt}
        return loads | {
            "volume": float(np.sin(z).mean()),
            "overflow": past if past > 0.05 else np.nan,
        }

    def outputs(self, x: Any, rng: np.random.Generator | None = None) -> dict[str, float]:
        """What a call returns, with noise if there is a generator."""
        if self.traits.sweep:
            return self.at(x[-1]).outputs(x[:-1], rng)

        def noisy(value: float) -> float:
            return value + rng.normal(0, self.noise_sd(value)) if rng else value

        z, failures = positions(self.variables, x), self.traits.failures
        if failures == "scattered" and Scattered.excess(z):
            raise RuntimeError("the mesh is tangled")
        costs = [float(cost(z)) for cost in self.costs]
        if self.working and self.working(z) > 0:
            if failures != "penalty":
                raise RuntimeError("the solver diverged")
            costs = [1e6] * len(costs)
        pairs = zip(self.players, costs, strict=True)
        outputs = {p.name: p.offset + p.scale * noisy(cost) for p, cost in pairs}
        return outputs | {name: noisy(value) for name, value in self.extras(z).items()}

    @property
    def simulator(self) -> Callable[..., dict[str, float]]:
        if self.traits.noise != "undeclared":
            return (
                (lambda x, rng: self.outputs(x, rng))
                if self.traits.noise
                else (lambda x: self.outputs(x))
            )
        visits = Counter[int]()

        def with_own_noise(x: Any) -> dict[str, float]:
            visits[place := zlib.crc32(repr(list(x)).encode())] += 1
            return self.outputs(x, np.random.default_rng([self.traits.seed, place, visits[place]]))

        return with_own_noise
