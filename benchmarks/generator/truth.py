"""What is true at a point that a result reports."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from benchmarks.generator import solutions
from benchmarks.generator.case import Case, positions
from benchmarks.generator.costs import Array
from benchmarks.generator.replies import GeneratedGame, limits_on, meets
from benchmarks.generator.traits import BARGAINS
from nashbo.oracle import finite
from nashbo.oracle.game import Strategy, TrueGame

ROUNDING = 1e-8  # of a cost's scale, and of a constraint
_LOCAL = 0.1  # of each range


class Truth:
    """At the values `x` of the variables and of any swept parameter, or at a mixture.

    Regrets are in the units of the costs, as a result's are.
    """

    def __init__(self, case: Case, x: Any, strategies: list[Strategy] | None = None) -> None:
        self.case = case.at(x[-1]) if case.traits.sweep else case
        self.z = positions(case.variables, list(x)[: len(case.variables)])
        self.game, self.strategies = GeneratedGame(self.case), strategies
        self.scales = np.abs([player.scale for player in self.case.players])
        self.concept = case.traits.concept

    @cached_property
    def is_feasible(self) -> bool:
        return bool(meets(limits_on(self.case), self.z, ROUNDING))

    @cached_property
    def _commitment(self) -> Array | None:
        return solutions.best_commitment(self.game, self.z)

    @cached_property
    def _regrets(self) -> Array:
        """In shares of the scales. A bargain has a row for each profile that has a claim to it."""
        game, z = self.game, self.z
        if self.concept in BARGAINS:
            rows = finite.profiles(game)
            table = game.costs(rows[game.is_feasible(rows)])
            fallbacks = game.costs(solutions.finite_equilibria(game))
            return game.costs(z[None]) - table[finite.bargains(self.concept, table, fallbacks)]
        if self.strategies:
            return np.array([[game.mixed_regret(i, self.strategies) for i in game.players]])
        regrets = game.regrets(z)
        if self.concept == "leader":
            best = np.inf if self._commitment is None else self.case.costs[0](self._commitment)
            regrets[0] = max(game.leader_cost(z) - best, 0)
        return regrets[None]

    @property
    def is_defined(self) -> bool:
        """A bargain that falls back on an equilibrium is not, if there is none."""
        return len(self._regrets) > 0

    def regrets(self, allowed: Array) -> Array:
        """Each player's. A bargain's are against the solution that best suits what is allowed."""
        rows = self._regrets * self.scales
        if not len(rows):
            return np.full(len(allowed), np.inf)
        return rows[((rows - allowed) / self.scales).max(axis=1).argmin()]

    def is_within(self, allowed: Array) -> bool:
        return bool((self.regrets(allowed) <= allowed + ROUNDING * self.scales).all())

    def is_locally_within(self, allowed: Array) -> bool | None:
        """For moves within a tenth of each range, or of one step. None if that cannot be told."""
        if self.is_within(allowed):
            return True
        traits = self.case.traits
        if self.concept != "nash" or traits.actions or traits.restated == "log":
            return None
        near = []
        for moves in self.game.moves:
            here, (low, high) = self.z[moves.columns], moves.bounds.T
            steps = np.abs(moves.options - here)
            shortest = steps.min(axis=0, where=steps > 0, initial=np.inf)
            is_near = (steps <= np.maximum(shortest, _LOCAL) + 1e-9) | moves.is_real
            bounds = (here + np.outer([-_LOCAL, _LOCAL], high)).clip(low, high).T
            near.append(replace(moves, options=moves.options[is_near.all(axis=1)], bounds=bounds))
        regrets = TrueGame(self.game.costs, near, self.game.excess).regrets(self.z)
        return bool((regrets <= allowed / self.scales + ROUNDING).all())

    @cached_property
    def solution(self) -> Array | None:
        """The exact solution of pure play that the point stands for, if one can be found."""
        if self.concept == "leader":
            is_exact = self.is_feasible and not self._regrets.any()
            return self.z if is_exact else self._commitment
        return solutions.equilibrium_near(self.game, self.z) if self.concept == "nash" else None

    @cached_property
    def is_stable(self) -> bool | None:
        """None where there is no equilibrium, or a disturbance neither grows nor dies."""
        if self.solution is None:
            return None
        rate = solutions.growth_rate(self.game, self.solution)
        return None if abs(rate) < 1e-3 else rate < 0

    def values(self, z: Array) -> dict[str, float]:
        """Every number that a result gives of a profile, under the heading that it has there."""
        costs, players = self.game.costs(z[None])[0], self.case.players
        if self.strategies:
            profiles, probabilities = self.game.lineups(self.strategies)
            costs = probabilities @ self.game.costs(profiles)
            for role in {player.role for player in players}:  # who share their lineups' costs
                alike = [player.role == role for player in players]
                costs[alike] = costs[alike].mean()
        values = {
            f"cost_{p.name}": p.offset + p.scale * c for p, c in zip(players, costs, strict=True)
        }
        moves = zip(self.case.variables, self.case.values(z), strict=True)
        return values | {v.name: value for v, value in moves} | self.case.extras(z)

    def rounding(self, heading: str) -> float:
        """How far the oracle's own value under that heading may be off."""
        sizes = {f"cost_{p.name}": abs(p.scale) for p in self.case.players}
        sizes |= {v.name: abs(v.top - v.low) for v in self.case.variables}
        return 2e-6 * sizes.get(heading, 1.0)
