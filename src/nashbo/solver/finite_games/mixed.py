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
    """Return the player's expected cost of each of its actions, while the others mix. `table` has
    the player's costs, with an axis for each player."""
    for rival in reversed(range(len(strategies))):
        if rival != player:
            table = np.tensordot(table, strategies[rival], axes=(rival, 0))
    return table


def _gains(game: FiniteGame, strategies: list[Array]) -> list[Array]:
    """Return what each player would gain, in expectation, by switching to each of its actions."""
    costs = game.costs(np.concatenate(strategies))
    return [strategy @ cost - cost for strategy, cost in zip(strategies, costs, strict=True)]


def _proposals(game: FiniteGame) -> Iterator[list[Array]]:
    """Yield strategies, not normalised, that may be an equilibrium: Lemke and Howson's if there are
    two players, and then logit paths. Rounding can mislead either method, so each has retries."""
    rng = np.random.default_rng(0)
    if game.seats == (0, 1):
        tables = np.array([game.tables[0], game.tables[1].T])
        for attempt in range(_ATTEMPTS):
            untied = tables + ACCURACY / 4 * rng.random(tables.shape)
            if (strategies := lemke_howson(untied, attempt % sum(game.sizes))) is not None:
                yield strategies
    for _ in range(_ATTEMPTS):
        yield from logit_path(game, rng)


def _checked_equilibrium(game: FiniteGame) -> list[Array]:
    """Return the first proposed strategies from which no player gains more than `ACCURACY`, or else
    the strategies of least regret. Negligible probabilities are set to 0."""
    best = [np.full(count, 1 / count) for count in game.sizes]
    least_regret = np.inf
    for proposal in _proposals(game):
        strategies = [np.where(p > ACCURACY * p.sum(), p, 0) for p in proposal]
        if not all(0 < p.sum() < np.inf for p in strategies):
            continue
        strategies = [p / p.sum() for p in strategies]
        regret = max(gains.max() for gains in _gains(game, strategies))
        if regret < least_regret:
            best, least_regret = strategies, regret
        if least_regret <= ACCURACY:
            break
    return best


def equilibrium_of(game: FiniteGame) -> list[Array]:
    """Return a mixed equilibrium, as each player's probabilities over its actions.

    A game of a few actions is solved, and any better replies are added to it until there are none
    (the double oracle method). If no attempt meets `ACCURACY`, the result is only approximate.
    """
    best_pure = np.unravel_index(game.pure_regrets().argmin(), game.sizes)
    subgame_actions = [[int(action)] for action in best_pure]
    subgame_strategies = [np.ones(1) for _ in best_pure]
    while True:
        strategies = [
            np.bincount(subgame_actions[i], weights=subgame_strategies[i], minlength=size)
            for i, size in enumerate(game.sizes)
        ]
        has_grown = False
        for actions, gains in zip(subgame_actions, _gains(game, strategies), strict=True):
            gains[actions] = 0
            if gains.max() > ACCURACY:
                insort(actions, int(gains.argmax()))
                has_grown = True
        if not has_grown:
            return strategies
        subgame_strategies = _checked_equilibrium(game.only(subgame_actions))


def mixed_equilibrium(tables: Array) -> list[Array]:
    """Return each player's equilibrium probabilities, from costs: players × the grid's shape."""
    return equilibrium_of(FiniteGame.of(tables))
