"""A game of roles, as the search for its symmetric equilibrium sees it.

Whether a symmetric profile is an equilibrium depends only on what one player of each role gains by
leaving it. So the reduced game has one player for each role, and a crowd: the role's other players,
who all make one move. An equilibrium is a point at which each crowd copies its player.
"""

import zlib
from dataclasses import replace

import numpy as np

from nashbo.base.arrays import Array
from nashbo.problem.calls import Call, Calls, Views
from nashbo.problem.game import Game
from nashbo.problem.player import single
from nashbo.problem.space import Space, consecutive

_MOST_VIEWS = 6  # of one role in one call: an imported call may have a thousand different moves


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

    def whole_codes(self, codes: Array, deviator: int | None = None) -> Array:
        """The profile of all players. By default the codes pick the one who leaves the crowd, so
        that calls test every player. Of two it is the first, for either could pass as the crowd."""
        parts = []
        for i, count in enumerate(self.counts):
            moves = np.tile(codes[self._own_codes[self.crowds.get(i, i)]], (count, 1))
            turn = zlib.crc32(codes.tobytes()) * (count > 2) if deviator is None else deviator
            moves[turn % count] = codes[self._own_codes[i]]
            parts.append(moves.ravel())
        return np.concatenate(parts)

    def _odd_ones(self, point: Array) -> tuple[list[Array], list[int], list[int]]:
        """Each role's moves, the player farthest from the rest, and the one farthest from it."""
        moves = self.whole.by_role(
            np.nan_to_num(point), [space.width for space in self.whole.spaces]
        )
        odd = [int(np.abs(m - np.median(m, 0)).sum(1).argmax()) * (len(m) > 2) for m in moves]
        far = [int(np.abs(m - m[k]).sum(1).argmax()) for m, k in zip(moves, odd, strict=True)]
        return moves, odd, far

    def reduced_codes(self, codes: Array, point: Array) -> Array:
        """It undoes `whole_codes`. Of any other profile, it keeps each role's two extremes."""
        moves, (_, odd, far) = self.whole.moves(codes), self._odd_ones(point)
        own = [m[k] for m, k in zip(moves, odd, strict=True)]
        return np.concatenate([*own, *(moves[i][far[i]] for i in self.crowds)])

    def reduced_calls(self, calls: Calls) -> Calls:
        imported, asked = (
            [*map(self.reduced_call, some)] for some in (calls.imported, calls.asked)
        )
        return Calls(self.space, imported, asked, calls.left_out)

    def reduced_call(self, call: Call) -> Call:
        codes = self.reduced_codes(call.codes, call.point)
        reduced = replace(call, codes=codes, point=self.space.point(codes))
        if call.costs is not None:
            moves, odd, _ = self._odd_ones(call.point)
            costs = [call.costs[own] for own in self.whole.role_slices]
            reduced.costs = np.array([own[k] for own, k in zip(costs, odd, strict=True)])
            reduced.views = [self._views(i, moves, costs[i], odd[i]) for i in range(len(moves))]
        return reduced

    def _views(self, role: int, moves: list[Array], costs: Array, odd: int) -> Views:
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
        return Views(table[:, :-4], table[:, -4:-1], table[:, -1])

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
