"""A mixed Nash equilibrium of a table of costs."""

from bisect import insort
from collections.abc import Iterator

import numpy as np

from nashbo.base.arrays import Array
from nashbo.solver.finite_games.finite_game import FiniteGame
from nashbo.solver.finite_games.lemke_howson import lemke_howson
from nashbo.solver.finite_games.logit import logit_path

ACCURACY = 1e-7  # for tables with a spread near 1
_ATTEMPTS = 8


def expected_costs(table: Array, strategies: list[Array], player: int) -> Array:
    """The player's expected cost of each own action, while the others mix."""
    for other in reversed(range(len(strategies))):
        if other != player:
            table = np.tensordot(table, strategies[other], axes=(other, 0))
    return table


def _gains(game: FiniteGame, strategies: list[Array]) -> list[Array]:
    costs = game.costs(np.concatenate(strategies))
    return [own @ cost - cost for own, cost in zip(strategies, costs, strict=True)]


def _proposals(game: FiniteGame) -> Iterator[list[Array]]:
    """Rounding can lead either method astray, so each has several tries."""
    rng = np.random.default_rng(0)
    for attempt in range(_ATTEMPTS if game.seats == (0, 1) else 0):
        untied = [game.tables[0], game.tables[1].T] + ACCURACY / 4 * rng.random((2, *game.sizes))
        if (found := lemke_howson(untied, attempt % sum(game.sizes))) is not None:
            yield found
    for _ in range(_ATTEMPTS):
        yield from logit_path(game, rng)


def _checked_equilibrium(game: FiniteGame) -> list[Array]:
    """The first proposal from which nobody gains; failing that, the one that comes nearest."""
    best, least = [np.full(count, 1 / count) for count in game.sizes], np.inf
    for proposal in _proposals(game):
        mixes = [np.where(mix > ACCURACY * mix.sum(), mix, 0) for mix in proposal]
        if not all(0 < mix.sum() < np.inf for mix in mixes):
            continue
        mixes = [mix / mix.sum() for mix in mixes]
        if (regret := max(gains.max() for gains in _gains(game, mixes))) < least:
            best, least = mixes, regret
        if least <= ACCURACY:
            break
    return best


def equilibrium_of(game: FiniteGame) -> list[Array]:
    """Each player's probabilities over its actions.

    A small game is solved, and gains the best replies that it lacks until there are none (the
    double oracle method). So only the actions that matter reach the costly solver.
    """
    kept = [[int(action)] for action in np.unravel_index(game.pure_regrets().argmin(), game.sizes)]
    mixes = [np.ones(1) for _ in kept]
    while True:
        strategies = [*map(np.bincount, kept, mixes, game.sizes)]
        grown = False
        for own, gains in zip(kept, _gains(game, strategies), strict=True):
            gains[own] = 0
            if gains.max() > ACCURACY:
                insort(own, int(gains.argmax()))
                grown = True
        if not grown:
            return strategies
        mixes = _checked_equilibrium(game.only(kept))


def mixed_equilibrium(tables: Array) -> list[Array]:
    """The same, from tables that are players × the grid's shape."""
    return equilibrium_of(FiniteGame.of(tables))
