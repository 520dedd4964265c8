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
    """Return each run of names that are numbered from 1 with no gap, such as q1, q2, q3."""
    present = set(names)
    runs = []
    for stem in (name[:-1] for name in names if name.endswith("1")):
        candidates = (f"{stem}{k}" for k in range(1, len(names) + 1))
        runs.append(list(takewhile(lambda name: name in present, candidates)))
    return runs


def _in_order(moves: Array) -> Array:
    """Return the moves (… × players × w) with the players sorted as in `Mixture.played`."""
    if not moves.shape[-1]:
        return moves
    order = np.lexsort(np.moveaxis(moves, -1, 0)[::-1])
    return np.take_along_axis(moves, order[..., None], axis=-2)


def _mean(rows: Array) -> Array:
    """Return the mean along the first axis, with no rounding error if all the rows agree."""
    return rows[0] + (rows - rows[0]).mean(axis=0)


def unlike_moves(role: Player) -> NashboError:
    return NashboError(
        f"The players of {quote(role.name)} make different moves at this point. "
        "Give them one move, or list them one by one without count."
    )


class RoleGame(ReducedGame):
    """A game with one player of each role, and seats (blocks of coordinates) for its crowd."""

    def __init__(self, whole: Game, mixes: bool = False) -> None:
        self.whole = whole
        self.mixes = mixes
        self.has_roles = False
        self.sweep = whole.sweep
        counts = [role.count or 1 for role in whole.roles]
        self.roles = tuple(single(r, r.name, r.cost, r._space) for r in whole.roles)
        self.role_slices = consecutive([1] * len(self.roles))
        crowds = []
        for i, (role, count) in enumerate(zip(self.roles, counts, strict=True)):
            if count == 1:
                continue
            prefixes = [f"rival {k}'s" for k in range(1, count)] if mixes else ["others'"]
            for prefix in prefixes:
                space = Space({f"{prefix} {name}": v for name, v in role.variables.items()})
                crowds.append((i, single(role, role.name, role.cost, space)))
        self._lay_out(list(self.roles), crowds)
        self.counts = counts
        self.weights *= counts
        self.deciders = np.repeat(range(len(counts)), counts)
        self._codes_of_seat = consecutive([len(space.names) for space in self.spaces])
        self._seats_of = [np.flatnonzero(np.equal(self.seats, i)) for i in range(len(self.roles))]
        self._seat_of_coordinate = np.repeat(range(len(self.seats)), [s.width for s in self.spaces])
        self._pull_back_constraints()

    def _seating(self, role: int) -> Array:
        """Return the seat of each of the role's players, if the first is the one who deviates."""
        deviator, *crowd = self._seats_of[role]
        return np.append(deviator, np.resize(crowd, self.counts[role] - 1)).astype(int)

    def _pull_back_constraints(self) -> None:
        """Restate the whole game's constraints, with each player's variables as its seat's.

        A constraint on a player's calls is repeated for each seat of that player's crowd.
        """
        whole = self.whole
        names: dict[str, str] = {}
        owners: dict[int | None, int] = {}
        for role, players in enumerate(whole.role_slices):
            for player, seat in enumerate(self._seating(role), players.start):
                names |= zip(whole.spaces[player].names, self.spaces[seat].names, strict=True)
            owners[players.start] = role
            names[whole.names[players.start]] = self.names[role]
        self.all_constraints = [
            c.renamed(names, owners.get(c.owner)) for c in whole.all_constraints
        ]
        self.constraints = whole.constraints
        self.needed_outputs = whole.needed_outputs
        self.on_calls = [c for c in self.all_constraints if c.binds_calls]
        for constraint in self.all_constraints:
            if constraint.binds_calls and constraint.owner is not None:
                owner_names = self.spaces[constraint.owner].names
                for seat in self._seats_of[constraint.owner][1:]:
                    to_crowd = dict(zip(owner_names, self.spaces[seat].names, strict=True))
                    self.on_calls.append(constraint.renamed(to_crowd, seat))

    @staticmethod
    def _turn(codes: Array) -> int:
        """Return a hash of the codes, in any order, that picks which player leaves the crowd.

        The hash varies from point to point, so that calls test many of the identical players.
        """
        return zlib.crc32(np.sort(codes + 0.0).tobytes())

    def whole_codes(self, codes: Array, deviator: int | None = None) -> Array:
        """Return the codes of all players: each role's deviator, and copies of its crowd's move."""
        if deviator is None:
            deviator = 0 if self.mixes else self._turn(codes)
        seats = np.concatenate(
            [np.roll(self._seating(i), deviator) for i in range(len(self.roles))]
        )
        moves = [codes[self._codes_of_seat[seat]] for seat in seats]
        return np.concatenate([*moves, self._swept(codes)])

    def _swept(self, codes: Array) -> Array:
        """Return the codes of the swept parameters, which are empty without a sweep."""
        return self.sweep.codes(codes) if self.sweep else codes[:0]

    def _picked(self, codes: Array, seated: list[Sequence[int]]) -> Array:
        """Return this game's codes from the whole game's, given who takes each role's seats."""
        deviators, crowds = [], list[Array]()
        for role, moves in enumerate(self.whole.moves(codes)):
            deviator, *crowd = seated[role][: len(self._seats_of[role])]
            deviators.append(moves[deviator])
            crowds += [moves[player] for player in crowd]
        return np.concatenate([*deviators, *crowds, self._swept(codes)])

    def _moves(self, point: Array) -> list[Array]:
        """Split a point of the whole game into an array of players × w for each role."""
        widths = [space.width for space in self.whole.spaces]
        return self.whole.by_role(np.nan_to_num(point), widths)

    def _seated(self, codes: Array, point: Array) -> list[Sequence[int]]:
        """Return for each role the players who take its seats, at a profile of the whole game.

        Players who mix all have seats. Otherwise the deviator is the player farthest from the
        median move, and the player farthest from the deviator stands for the crowd.
        """
        if self.mixes:
            return [range(count) for count in self.counts]
        pairs = list[Sequence[int]]()
        for moves in self._moves(point):
            deviator = int(np.abs(moves - np.median(moves, axis=0)).sum(axis=1).argmax())
            farthest = int(np.abs(moves - moves[deviator]).sum(axis=1).argmax())
            pairs.append((deviator, farthest))
        turn = self._turn(self._picked(codes, pairs)) % 2  # of two, either could be the crowd
        return [(turn, 1 - turn) if n == 2 else p for n, p in zip(self.counts, pairs, strict=True)]

    def reduced_codes(self, codes: Array, point: Array) -> Array:
        """Return this game's codes for a profile of the whole game, undoing `whole_codes`.

        If a role's players make more than two different moves, the two extremes are kept.
        """
        return self._picked(codes, self._seated(codes, point))

    def read_start(self, x: Any) -> Array:
        """Return this game's codes for a user's point, at which identical players must agree."""
        codes = self.whole.read_start(x)
        for role, moves in zip(self.whole.roles, self.whole.moves(codes), strict=True):
            if (moves != moves[0]).any():
                raise unlike_moves(role)
        return self.reduced_codes(codes, self.whole.space.point(codes))

    def reduced_call(self, call: Call) -> Call:
        """Return a call of the whole game with the cost of each role's deviator.

        `views` keeps the other players' costs. The call is approximate if a crowd's moves differ.
        """
        seated = self._seated(call.codes, call.point)
        codes = self._picked(call.codes, seated)
        point = self.space.point(codes)
        reduced = replace(call, codes=codes, point=point, extras=dict(call.extras))
        if call.costs is None:
            return reduced
        moves = self._moves(call.point)
        costs = [call.costs[players] for players in self.whole.role_slices]
        deviators = [players[0] for players in seated]
        reduced.costs = np.array([costs[i][k] for i, k in enumerate(deviators)])
        reduced.views = [self._views(i, moves, costs[i], k, point) for i, k in enumerate(deviators)]
        crowds = (np.delete(moves[i], k, axis=0) for i, k in enumerate(deviators))
        reduced.is_approximate = not self.mixes and any((c != c[:1]).any() for c in crowds)
        # An output for each player is taken from the crowd, since any player may have left it.
        for names in _numbered(tuple(call.extras)):
            if len(names) > 1 and set(names).isdisjoint(self.needed_outputs):
                for count, players in zip(self.counts, seated, strict=True):
                    if count == len(names):
                        reduced.extras |= dict.fromkeys(names, call.extras[names[players[1]]])
        return reduced

    def _coordinates(self, seats: Array) -> Array:
        """Return the indices of the coordinates that belong to these seats."""
        return np.flatnonzero(np.isin(self._seat_of_coordinate, seats))

    def _views(
        self, role: int, moves: list[Array], costs: Array, deviator: int, point: Array
    ) -> RoleCosts:
        """Return what one call shows of a role's cost, with a row for each distinct move.

        `moves` is players × w for each role, `costs` has this role's players' costs, and `point` is
        the call's reduced point. The deviator's row is first. Of many moves, a few are kept.
        """
        _, firsts, groups = np.unique(moves[role], axis=0, return_index=True, return_inverse=True)
        spread = np.linspace(0, len(firsts) - 1, min(len(firsts), _MOST_VIEWS)).round().astype(int)
        rows = []
        for group in dict.fromkeys([groups[deviator], *spread]):
            seen, reach, variance = self._view(role, firsts[group], moves, point)
            group_costs = costs[groups == group]
            rows.append([*seen, reach, variance, len(group_costs), _mean(group_costs)])
        table = np.array(rows)
        return RoleCosts(points=table[:, :-4], values=table[:, -1], crowding=table[:, -4:-1])

    def _view(
        self, role: int, player: int, moves: list[Array], point: Array
    ) -> tuple[Array, float, float]:
        """Return a call's reduced point as one player of a role sees it, and its rivals' scatter.

        `moves` is players × w for each role. The rivals in each role sit at their mean move, or in
        sorted order if they mix. The scatter is their greatest gap from that mean in a coordinate,
        and their mean squared distance from it, each summed over the roles.
        """
        seen = point.copy()
        seen[self.columns[role]] = moves[role][player]
        reach = variance = 0.0
        for i, (seats, rivals) in enumerate(zip(self._seats_of, moves, strict=True)):
            if i == role:
                seats = seats[1:]
                rivals = np.delete(rivals, player, axis=0)
            if self.mixes or not len(rivals):
                seen[self._coordinates(seats)] = _in_order(rivals).ravel()
                continue
            mean = _mean(rivals)
            seen[self._coordinates(seats)] = np.tile(mean, len(seats))
            reach += np.abs(rivals - mean).max(initial=0)
            variance += ((rivals - mean) ** 2).sum() / len(rivals)
        return seen, reach, variance

    def seen_by(self, role: int, points: Array) -> tuple[Array, Array]:
        """Return m points as the role's deviator would see calls there, and their crowding (m × 3).

        Each other role's n players sit at their mean move, crowd + (deviator − crowd) / n. Players
        who mix are sorted instead. The crowding is the greatest gap from those means, the mean
        squared distance from them, and 1 for the number of players who have this view.
        """
        points = self.space.zoom.fractions(points)  # a mean move is one of the user's values
        seen = points.copy()
        crowding = np.tile([0.0, 0.0, 1.0], (len(points), 1))
        for i, (seats, n) in enumerate(zip(self._seats_of, self.counts, strict=True)):
            if i == role:
                seats = seats[1:]
            if len(seats) < 2:
                continue
            if self.mixes:
                shape = len(points), len(seats), self.spaces[i].width
                moves = points[:, self._coordinates(seats)].reshape(shape)
                seen[:, self._coordinates(seats)] = _in_order(moves).reshape(len(points), -1)
                continue
            deviator, crowd = (self.columns[seat] for seat in seats)
            gaps = points[:, deviator] - points[:, crowd]
            seen[:, deviator] = seen[:, crowd] = points[:, crowd] + gaps / n
            crowding[:, 0] += np.abs(gaps).max(axis=1, initial=0) * (n - 1) / n
            crowding[:, 1] += (gaps**2).sum(axis=1) * (n - 1) / n**2
        return self.space.zoom.coordinates(seen), crowding
