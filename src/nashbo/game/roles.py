"""A game of roles, as the search for its symmetric equilibrium sees it.

Whether a symmetric profile is an equilibrium depends only on what one player of each role gains by
leaving it. So the reduced game has one player for each role, and a crowd: the role's other players,
who all make one move. An equilibrium is a point at which each crowd copies its player. Players who
mix draw their moves independently, so each of the crowd then has a seat of its own, and a cost sees
the others' moves in rising order.
"""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import takewhile
from typing import Any

import numpy as np

from nashbo.base.arrays import Array, consecutive
from nashbo.base.errors import NashboError, quote
from nashbo.game.calls import Call, RoleCosts
from nashbo.game.game import Game
from nashbo.game.player import Player, single
from nashbo.game.reduction import ReducedGame
from nashbo.game.space import Space

_MOST_VIEWS = 6  # of one role in one call: an imported call may have a thousand different moves


@lru_cache(maxsize=8)
def _numbered(names: tuple[str, ...]) -> list[list[str]]:
    """Each run of names such as q1, q2, q3."""
    is_named, stems = set(names).__contains__, [name[:-1] for name in names if name.endswith("1")]
    return [
        list(takewhile(is_named, (f"{stem}{k}" for k in range(1, len(names) + 1))))
        for stem in stems
    ]


def _in_order(moves: Array) -> Array:
    """The rows of the last two axes, in the order of `Mixture.played`."""
    if not moves.shape[-1]:
        return moves
    order = np.lexsort(np.moveaxis(moves, -1, 0)[::-1])
    return np.take_along_axis(moves, order[..., None], axis=-2)


def unlike_moves(role: Player) -> NashboError:
    return NashboError(
        f"The players of {quote(role.name)} make different moves at this point. "
        "Give them one move, or list them one by one without count."
    )


class RoleGame(ReducedGame):
    """One player of each role, and the seats of its crowd."""

    def __init__(self, whole: Game, mixes: bool = False) -> None:
        self.whole, self.has_roles, self.mixes = whole, False, mixes
        self.sweep = whole.sweep
        counts = [role.count or 1 for role in whole.roles]
        self.roles = tuple(single(r, r.name, r.cost, r._space) for r in whole.roles)
        self.role_slices = consecutive([1] * len(self.roles))
        crowds = []
        for i, (role, n) in enumerate(zip(self.roles, counts, strict=True)):
            for whose in [f"rival {k}'s" for k in range(1, n)] if mixes else ["others'"][: n - 1]:
                space = Space({f"{whose} {name}": v for name, v in role.variables.items()})
                crowds.append((i, single(role, role.name, role.cost, space)))
        self._lay_out(list(self.roles), crowds)
        self.counts = counts
        self.weights *= counts
        self.deciders = np.repeat(range(len(counts)), counts)
        self._own_codes = consecutive([len(space.names) for space in self.spaces])
        self._seats_of = [np.flatnonzero(np.equal(self.seats, i)) for i in range(len(self.roles))]
        self._seat_of_coordinate = np.repeat(range(len(self.seats)), [s.width for s in self.spaces])
        self._pull_back_constraints()

    def _seating(self, role: int) -> Array:
        """The seat of each of the role's players, if the first is the one who may deviate."""
        own, *crowd = self._seats_of[role]
        return np.append(own, np.resize(crowd, self.counts[role] - 1)).astype(int)

    def _pull_back_constraints(self) -> None:
        """Each is taken at the whole profile that a point stands for. One that binds a player's
        calls binds its crowd's too."""
        whole, names, roles = self.whole, dict[str, str](), dict[int | None, int]()
        for i, players in enumerate(whole.role_slices):
            for k, seat in enumerate(self._seating(i), players.start):
                names |= zip(whole.spaces[k].names, self.spaces[seat].names, strict=True)
            roles[players.start] = i
            names[whole.names[players.start]] = self.names[i]
        self.all_constraints = [c.renamed(names, roles.get(c.owner)) for c in whole.all_constraints]
        self.constraints, self.needed_outputs = whole.constraints, whole.needed_outputs
        self.on_calls = [c for c in self.all_constraints if c.binds_calls]
        for c in [c for c in self.on_calls if c.owner is not None]:
            for seat in self._seats_of[c.owner or 0][1:]:
                theirs = zip(
                    self.spaces[self.seats[seat]].names, self.spaces[seat].names, strict=True
                )
                self.on_calls.append(c.renamed(dict(theirs), seat))

    @staticmethod
    def _turn(codes: Array) -> int:
        """Which player leaves the crowd. It varies from point to point, so that calls test many."""
        return zlib.crc32(np.sort(codes + 0.0).tobytes())

    def whole_codes(self, codes: Array, deviator: int | None = None) -> Array:
        """The profile of all the players."""
        turn = (0 if self.mixes else self._turn(codes)) if deviator is None else deviator
        seats = np.concatenate([np.roll(self._seating(i), turn) for i in range(len(self.counts))])
        return np.concatenate(
            [*(codes[self._own_codes[seat]] for seat in seats), self._swept(codes)]
        )

    def _swept(self, codes: Array) -> Array:
        return self.sweep.codes(codes) if self.sweep else codes[:0]

    def _picked(self, codes: Array, seated: list[Sequence[int]]) -> Array:
        moves = [m[[*own]] for m, own in zip(self.whole.moves(codes), seated, strict=True)]
        crowds = (row for i, m in enumerate(moves) for row in m[1 : len(self._seats_of[i])])
        return np.concatenate([*(m[0] for m in moves), *crowds, self._swept(codes)])

    def _points(self, point: Array) -> list[Array]:
        return self.whole.by_role(
            np.nan_to_num(point), [space.width for space in self.whole.spaces]
        )

    def _seated(self, codes: Array, point: Array) -> list[Sequence[int]]:
        """Who takes the seats of each role: all its players if they mix, and else the one farthest
        from the rest and the one farthest from that."""
        if self.mixes:
            return [*map(range, self.counts)]
        pairs = list[Sequence[int]]()
        for moves in self._points(point):
            odd = int(np.abs(moves - np.median(moves, axis=0)).sum(axis=1).argmax())
            pairs.append((odd, int(np.abs(moves - moves[odd]).sum(axis=1).argmax())))
        turn = self._turn(self._picked(codes, pairs)) % 2  # of two, either could be the crowd
        return [(turn, 1 - turn) if n == 2 else p for n, p in zip(self.counts, pairs, strict=True)]

    def reduced_codes(self, codes: Array, point: Array) -> Array:
        """It undoes `whole_codes`. Of any other profile, it keeps each role's two extremes."""
        return self._picked(codes, self._seated(codes, point))

    def read_start(self, x: Any) -> Array:
        codes = self.whole.read_start(x)
        for role, moves in zip(self.whole.roles, self.whole.moves(codes), strict=True):
            if (moves != moves[0]).any():
                raise unlike_moves(role)
        return self.reduced_codes(codes, self.whole.space.point(codes))

    def reduced_call(self, call: Call) -> Call:
        codes = self._picked(call.codes, seated := self._seated(call.codes, call.point))
        reduced = replace(
            call, codes=codes, point=self.space.point(codes), extras=dict(call.extras)
        )
        if call.costs is None:
            return reduced
        moves, costs = self._points(call.point), [call.costs[own] for own in self.whole.role_slices]
        reduced.costs = np.array([own[odd] for own, (odd, *_) in zip(costs, seated, strict=True)])
        reduced.views = [
            self._views(i, moves, costs[i], odd, reduced.point)
            for i, (odd, *_) in enumerate(seated)
        ]
        crowds = (np.delete(m, odd, axis=0) for m, (odd, *_) in zip(moves, seated, strict=True))
        reduced.is_approximate = not self.mixes and any((c != c[:1]).any() for c in crowds)
        for names in filter(set(self.needed_outputs).isdisjoint, _numbered(tuple(call.extras))):
            # An output for each player is taken from the crowd, since any player may have left it.
            for i in filter(lambda i: self.counts[i] == len(names) > 1, range(len(seated))):
                reduced.extras |= dict.fromkeys(names, call.extras[names[seated[i][1]]])
        return reduced

    def _coordinates(self, seats: Array) -> Array:
        return np.flatnonzero(np.isin(self._seat_of_coordinate, seats))

    def _views(self, role: int, moves: list[Array], costs: Array, odd: int, at: Array) -> RoleCosts:
        """A row for each move that the role's players made, the odd one's first. `at` is the
        call's point, of which each row keeps the swept parameters."""
        _, first, group = np.unique(moves[role], axis=0, return_index=True, return_inverse=True)
        spread = np.linspace(0, len(first) - 1, min(len(first), _MOST_VIEWS)).round().astype(int)
        rows = []
        for kind in dict.fromkeys([group[odd], *spread]):
            point, reach, variance = at.copy(), 0.0, 0.0
            for i, others in enumerate(moves):
                seats = self._seats_of[i][int(i == role) :]
                others = np.delete(others, first[kind], axis=0) if i == role else others
                if self.mixes or not len(others):
                    point[self._coordinates(seats)] = _in_order(others).ravel()
                    continue
                mean = others[0] + (others - others[0]).mean(axis=0)  # exact, if they all agree
                point[self._coordinates(seats)] = np.tile(mean, len(seats))
                reach += np.abs(others - mean).max(initial=0)
                variance += ((others - mean) ** 2).sum() / len(others)
            point[self.columns[role]], own = moves[role][first[kind]], costs[group == kind]
            rows.append([*point, reach, variance, len(own), own[0] + (own - own[0]).mean()])
        table = np.array(rows)
        return RoleCosts(table[:, :-4], table[:, -1], table[:, -4:-1])

    def seen_by(self, role: int, points: Array) -> tuple[Array, Array]:
        """The first row of the role's view of a call at each point: its point and its crowding."""
        seen, crowding = points.copy(), np.tile([0.0, 0.0, 1.0], (len(points), 1))
        for i, (seats, n) in enumerate(zip(self._seats_of, self.counts, strict=True)):
            if len(seats := seats[int(i == role) :]) < 2:
                continue
            if self.mixes:
                shape = len(points), len(seats), self.spaces[i].width
                moves = points[:, self._coordinates(seats)].reshape(shape)
                seen[:, self._coordinates(seats)] = _in_order(moves).reshape(len(points), -1)
                continue
            own, crowd = (self.columns[seat] for seat in seats)
            gaps = points[:, own] - points[:, crowd]
            seen[:, own] = seen[:, crowd] = points[:, crowd] + gaps / n
            crowding[:, 0] += np.abs(gaps).max(axis=1, initial=0) * (n - 1) / n
            crowding[:, 1] += (gaps**2).sum(axis=1) * (n - 1) / n**2
        return seen, crowding
