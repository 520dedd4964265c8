"""A mixed Nash equilibrium of a table of costs."""

from collections.abc import Iterator

import numpy as np

from nashbo.base.arrays import Array
from nashbo.equilibria.lemke_howson import lemke_howson
from nashbo.equilibria.logit import averaged, logit_path
from nashbo.equilibria.nash import worst_regret

ACCURACY = 1e-7  # for tables with a spread near 1
_ATTEMPTS = 8


def expected_costs(table: Array, strategies: list[Array], player: int) -> Array:
    """The player's expected cost of each own action, while the others mix."""
    return averaged(table, strategies, (player,))


def _gains(tables: Array, strategies: list[Array]) -> list[Array]:
    costs = [expected_costs(table, strategies, i) for i, table in enumerate(tables)]
    return [own @ cost - cost for own, cost in zip(strategies, costs, strict=True)]


def _proposals(tables: Array) -> Iterator[list[Array]]:
    """Rounding can lead either method astray, so each has several tries."""
    rng = np.random.default_rng(0)
    for attempt in range(_ATTEMPTS if len(tables) == 2 else 0):
        untied = tables + ACCURACY / 4 * rng.random(tables.shape)
        if (found := lemke_howson(untied, attempt % sum(tables.shape[1:]))) is not None:
            yield found
    for _ in range(_ATTEMPTS):
        yield from logit_path(tables, rng)


def _checked_equilibrium(tables: Array) -> list[Array]:
    """The first proposal from which nobody gains; failing that, the one that comes nearest."""
    best, least = [np.full(count, 1 / count) for count in tables.shape[1:]], np.inf
    for proposal in _proposals(tables):
        mixes = [np.where(mix > ACCURACY * mix.sum(), mix, 0) for mix in proposal]
        if not all(0 < mix.sum() < np.inf for mix in mixes):
            continue
        mixes = [mix / mix.sum() for mix in mixes]
        if (regret := max(gains.max() for gains in _gains(tables, mixes))) < least:
            best, least = mixes, regret
        if least <= ACCURACY:
            break
    return best


def mixed_equilibrium(tables: Array) -> list[Array]:
    """Each player's probabilities over its actions.

    A small game is solved, and gains the best replies that it lacks until there are none (the
    double oracle method). So only the actions that matter reach the costly solver.
    """
    shape = tables.shape[1:]
    start = np.unravel_index(worst_regret(tables).argmin(), shape)
    kept = [[int(action)] for action in start]
    mixes = [np.ones(1) for _ in shape]
    while True:
        strategies = [np.bincount(k, mix, m) for k, mix, m in zip(kept, mixes, shape, strict=True)]
        grown = False
        for own, gains in zip(kept, _gains(tables, strategies), strict=True):
            gains[own] = 0
            if gains.max() > ACCURACY:
                own.append(int(gains.argmax()))
                grown = True
        if not grown:
            return strategies
        mixes = _checked_equilibrium(tables[np.ix_(list(range(len(tables))), *kept)])
