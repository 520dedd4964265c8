"""A game with cheap costs, and each kind of regret in it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from math import factorial, prod
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from nashbo.oracle.search import SLACK, Array, Function, Moves, minimise

_REPLY_ROUNDS = 200


class Strategy(NamedTuple):
    """k actions (k × w), and the probability of each."""

    actions: Array
    probabilities: Array


@dataclass
class TrueGame:
    """Every player minimises. `costs` maps m profiles (m × d) to m × players values.

    `excess` maps the profiles and a player, or None for all players, to the m × K values of the
    constraints on that player, each of which must be at most 0. Players with the same entry of
    `roles` are interchangeable. A best reply descends from so many distant starts as `descents`.
    """

    costs: Function
    moves: Sequence[Moves]
    excess: Callable[[Array, int | None], Array] | None = None
    roles: Sequence[int] | None = None
    leader: int | None = None
    descents: int = 1

    @classmethod
    def on_box(
        cls, costs: Function, columns: Sequence[slice], bounds: Array, descents: int = 1
    ) -> "TrueGame":
        """Each player owns those columns, of variables that lie within the bounds (d × 2)."""
        return cls(costs, [Moves.box(part, bounds[part]) for part in columns], descents=descents)

    @property
    def players(self) -> range:
        return range(len(self.moves))

    @property
    def bounds(self) -> Array:
        return np.vstack([moves.bounds for moves in self.moves])

    def cost(self, player: int, profiles: Array) -> Array:
        return self.costs(profiles)[:, player]

    def is_feasible(self, profiles: Array, player: int | None = None) -> Array:
        if self.excess is None:
            return np.ones(len(profiles), bool)
        return np.asarray((self.excess(profiles, player) <= SLACK).all(axis=1))

    def best_replies(self, player: int, profile: Array) -> Array:
        """The profiles after the player's best feasible moves, as rows. There may be none."""
        moves, excess = self.moves[player], self.excess
        reply, least = minimise(
            lambda rows: self.cost(player, moves.profiles(profile, rows)),
            moves,
            profile[None, moves.columns],
            (lambda rows: excess(moves.profiles(profile, rows), player)) if excess else None,
            self.descents,
        )
        return moves.profiles(profile, reply[None])[: int(np.isfinite(least))]

    def regret(self, player: int, profile: Array) -> float:
        """What the player gains by its best reply."""
        costs = self.cost(player, np.vstack([profile, self.best_replies(player, profile)]))
        return float(costs[0] - costs.min())

    def regrets(self, profile: Array) -> Array:
        return np.array([self.regret(player, profile) for player in self.players])

    def reactions(self, profile: Array) -> Array:
        """The followers' equilibria after the leader's move in the profile, as rows. Here they
        take turns at their best replies, which finds one."""
        for _ in range(_REPLY_ROUNDS):
            before = profile
            for follower in set(self.players) - {self.leader}:
                profile = next(iter(self.best_replies(follower, profile)), profile)
            if np.allclose(profile, before, rtol=1e-8, atol=1e-8):
                break
        return profile[None]

    def leader_cost(self, profile: Array) -> float:
        """Its cost once the followers have reacted, in the way that is best for it."""
        assert self.leader is not None
        reactions = self.reactions(profile)
        return float(self.cost(self.leader, reactions if len(reactions) else profile[None]).min())

    def lineups(
        self, strategies: Sequence[Strategy], still: int | None = None
    ) -> tuple[Array, Array]:
        """The profiles that the strategies play (m × d), and their probabilities (m).

        Profiles that differ only in the order of a role's players count as one. The player who is
        `still` keeps to its first action.
        """
        groups = defaultdict[int | None, list[int]](list)
        for player, role in enumerate(self.roles or self.players):
            groups[None if player == still else role].append(player)
        choices = []
        for key, members in groups.items():
            shares = np.ones(1) if key is None else strategies[members[0]].probabilities
            picks = combinations_with_replacement(np.flatnonzero(shares).tolist(), len(members))
            choices.append([(members, pick, _multinomial(pick, shares)) for pick in picks])
        profiles, weights = [], []
        for choice in product(*choices):
            profile = np.empty(len(self.bounds))
            for members, pick, _ in choice:
                for player, action in zip(members, pick, strict=True):
                    profile[self.moves[player].columns] = strategies[player].actions[action]
            profiles.append(profile)
            weights.append(prod(weight for *_, weight in choice))
        return np.array(profiles), np.array(weights)

    def expected_cost(self, player: int, strategies: Sequence[Strategy]) -> Function:
        """The player's expected cost against the others' strategies, as a function of its moves."""
        moves = self.moves[player]
        profiles, weights = self.lineups(strategies, player)

        def expected(rows: Array) -> Array:
            against = np.vstack([moves.profiles(profile, rows) for profile in profiles])
            return weights @ self.cost(player, against).reshape(len(profiles), len(rows))

        return expected

    def mixed_regret(self, player: int, strategies: Sequence[Strategy]) -> float:
        """What the player gains by its best move. Its constraints must be on its own variables."""
        moves, excess = self.moves[player], self.excess
        actions, probabilities = strategies[player]
        expected = self.expected_cost(player, strategies)
        profile = self.lineups(strategies, player)[0][0]
        least = minimise(
            expected,
            moves,
            actions[probabilities > 0],
            (lambda rows: excess(moves.profiles(profile, rows), player)) if excess else None,
            max(self.descents, 2),
        )[1]
        return max(float(probabilities @ expected(actions)) - least, 0.0)

    def pooled(
        self, weights: Array, moves: Moves, source: Array | slice = slice(None)
    ) -> "TrueGame":
        """The game of one planner, who has these moves and minimises the weighted total.

        Variable j takes the value of variable `source[j]`, so that identical players move alike.
        """
        excess = self.excess
        return TrueGame(
            lambda profiles: self.costs(profiles[:, source]) @ weights[:, None],
            [moves],
            (lambda profiles, _: excess(profiles[:, source], None)) if excess else None,
            descents=self.descents,
        )


def spreads(costs: Function, bounds: Array) -> Array:
    """Each cost's standard deviation over the box with these bounds (d × 2)."""
    low, high = bounds.T
    return costs(low + (high - low) * qmc.Sobol(len(low), rng=0).random(4096)).std(axis=0)


def _multinomial(pick: Sequence[int], shares: Array) -> float:
    """The probability that independent draws by these shares give the actions, in any order."""
    orders = factorial(len(pick)) / prod(map(factorial, Counter(pick).values()))
    return orders * float(np.prod(shares[list(pick)]))
