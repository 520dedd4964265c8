"""A game of roles, as the search for its symmetric equilibrium sees it.

Whether a symmetric profile is an equilibrium depends only on what one player of each role gains by
leaving it. So the reduced game has one player for each role, and a crowd: the role's other players,
who all make one move. An equilibrium is a point at which each crowd copies its player.
"""

import zlib
from dataclasses import replace
from functools import lru_cache
from itertools import takewhile

import numpy as np

from nashbo.base.arrays import Array, consecutive
from nashbo.gp.dataset import Dataset
from nashbo.problem.calls import Call, Calls
from nashbo.problem.game import Game
from nashbo.problem.player import single
from nashbo.problem.space import Space

_MOST_VIEWS = 6  # of one role in one call: an imported call may have a thousand different moves


@lru_cache(maxsize=8)
def _numbered(names: tuple[str, ...]) -> list[list[str]]:
    """Each run of names such as q1, q2, q3."""
    is_named, stems = set(names).__contains__, [name[:-1] for name in names if name.endswith("1")]
    return [
        list(takewhile(is_named, (f"{stem}{k}" for k in range(1, len(names) + 1))))
        for stem in stems
    ]


class ReducedGame(Game):
    def __init__(self, whole: Game) -> None:
        self.whole, self.has_roles = whole, False
        self.counts = [role.count or 1 for role in whole.roles]
        self.roles = tuple(single(r, r.name, r.cost, r._space) for r in whole.roles)
        self.role_slices = consecutive([1] * len(self.roles))
        crowded = [i for i, count in enumerate(self.counts) if count > 1]
        self.crowds = {i: len(self.roles) + k for k, i in enumerate(crowded)}
        crowds = [
            single(r, r.name, r.cost, Space({f"others' {k}": v for k, v in r.variables.items()}))
            for r in (self.roles[i] for i in crowded)
        ]
        self._lay_out(list(self.roles), crowds, None)
        self._own_codes = consecutive([len(space.names) for space in self.spaces])

    @staticmethod
    def _turn(codes: Array) -> int:
        """Which player leaves the crowd. It varies from point to point, so that calls test many."""
        return zlib.crc32(np.sort(codes + 0.0).tobytes())

    def whole_codes(self, codes: Array, deviator: int | None = None) -> Array:
        """The profile of all the players."""
        parts, turn = [], self._turn(codes) if deviator is None else deviator
        for i, count in enumerate(self.counts):
            moves = np.tile(codes[self._own_codes[self.crowds.get(i, i)]], (count, 1))
            moves[turn % count] = codes[self._own_codes[i]]
            parts.append(moves.ravel())
        return np.concatenate(parts)

    def _picked(self, codes: Array, extremes: list[tuple[int, int]]) -> Array:
        moves = self.whole.moves(codes)
        own = [m[odd] for m, (odd, _) in zip(moves, extremes, strict=True)]
        return np.concatenate([*own, *(moves[i][extremes[i][1]] for i in self.crowds)])

    def _points(self, point: Array) -> list[Array]:
        return self.whole.by_role(
            np.nan_to_num(point), [space.width for space in self.whole.spaces]
        )

    def _extremes(self, codes: Array, point: Array) -> list[tuple[int, int]]:
        """In each role, the player farthest from the rest, and the one farthest from that."""
        pairs = []
        for moves in self._points(point):
            odd = int(np.abs(moves - np.median(moves, axis=0)).sum(axis=1).argmax())
            pairs.append((odd, int(np.abs(moves - moves[odd]).sum(axis=1).argmax())))
        turn = self._turn(self._picked(codes, pairs)) % 2  # of two, either could be the crowd
        return [(turn, 1 - turn) if n == 2 else p for n, p in zip(self.counts, pairs, strict=True)]

    def reduced_codes(self, codes: Array, point: Array) -> Array:
        """It undoes `whole_codes`. Of any other profile, it keeps each role's two extremes."""
        return self._picked(codes, self._extremes(codes, point))

    def reduced_calls(self, calls: Calls) -> Calls:
        imported, asked = ([*map(self._reduced, some)] for some in (calls.imported, calls.asked))
        return Calls(self.space, imported, asked, calls.left_out)

    def _reduced(self, call: Call) -> Call:
        codes = self._picked(call.codes, extremes := self._extremes(call.codes, call.point))
        reduced = replace(
            call, codes=codes, point=self.space.point(codes), extras=dict(call.extras)
        )
        if call.costs is None:
            return reduced
        moves, costs = self._points(call.point), [call.costs[own] for own in self.whole.role_slices]
        reduced.costs = np.array([own[odd] for own, (odd, _) in zip(costs, extremes, strict=True)])
        reduced.views = [
            self._views(i, moves, costs[i], odd) for i, (odd, _) in enumerate(extremes)
        ]
        for names in _numbered(tuple(call.extras)):
            # An output for each player is taken from the crowd, since any player may have left it.
            for i in filter(lambda i: self.counts[i] == len(names), self.crowds):
                reduced.extras |= dict.fromkeys(names, call.extras[names[extremes[i][1]]])
        return reduced

    def _views(self, role: int, moves: list[Array], costs: Array, odd: int) -> Dataset:
        """A row for each move that the role's players made, the odd one's first."""
        _, first, group = np.unique(moves[role], axis=0, return_index=True, return_inverse=True)
        spread = np.linspace(0, len(first) - 1, min(len(first), _MOST_VIEWS)).round().astype(int)
        rows = []
        for kind in dict.fromkeys([group[odd], *spread]):
            point, reach, variance = np.empty(self.space.width), 0.0, 0.0
            for i, others in enumerate(moves):
                if i == role and i in self.crowds:
                    others = np.delete(others, first[kind], axis=0)
                mean = others[0] + (others - others[0]).mean(axis=0)  # exact, if they all agree
                point[self.columns[i]] = point[self.columns[self.crowds.get(i, i)]] = mean
                reach += np.abs(others - mean).max(initial=0)
                variance += ((others - mean) ** 2).sum() / len(others)
            point[self.columns[role]], own = moves[role][first[kind]], costs[group == kind]
            rows.append([*point, reach, variance, len(own), own[0] + (own - own[0]).mean()])
        table = np.array(rows)
        return Dataset.of(table[:, :-4], table[:, -1], crowding=table[:, -4:-1])

    def seen_by(self, role: int, points: Array) -> tuple[Array, Array]:
        """The first row of `Views` that a call at each point would give: points and crowding."""
        seen, crowding = points.copy(), np.tile([0.0, 0.0, 1.0], (len(points), 1))
        for i in set(self.crowds) - {role}:
            own, crowd, n = self.columns[i], self.columns[self.crowds[i]], self.counts[i]
            gaps = points[:, own] - points[:, crowd]
            seen[:, own] = seen[:, crowd] = points[:, crowd] + gaps / n
            crowding[:, 0] += np.abs(gaps).max(axis=1, initial=0) * (n - 1) / n
            crowding[:, 1] += (gaps**2).sum(axis=1) * (n - 1) / n**2
        return seen, crowding
