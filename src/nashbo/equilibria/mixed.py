"""A mixed Nash equilibrium, from Gambit."""

import io

import numpy as np

from nashbo.base.arrays import Array
from nashbo.equilibria.nash import worst_regret
from nashbo.equilibria.nfg import nfg_text

_ACCURACY = 1e-6  # for tables with a spread near 1


def expected_costs(table: Array, strategies: list[Array], player: int) -> Array:
    """The player's expected cost of each own action, while the others mix."""
    for other in reversed(range(len(strategies))):
        if other != player:
            table = np.tensordot(table, strategies[other], axes=(other, 0))
    return table


def _gains(tables: Array, strategies: list[Array]) -> list[Array]:
    costs = [expected_costs(table, strategies, i) for i, table in enumerate(tables)]
    return [own @ cost - cost for own, cost in zip(strategies, costs, strict=True)]


def _gambit(tables: Array) -> list[Array]:
    import pygambit  # slow to import

    players = [f"p{i}" for i in range(len(tables))]
    actions = [[f"a{k}" for k in range(count)] for count in tables.shape[1:]]
    game = pygambit.read_nfg(io.StringIO(nfg_text(tables.round(9), players, actions)))

    def strategies(profile: "pygambit.MixedStrategyProfile") -> list[Array]:
        mixes = [np.array([float(chance) for _, chance in profile[name]]) for name in players]
        mixes = [np.where(mix > _ACCURACY / 10, mix, 0) for mix in mixes]
        return [mix / mix.sum() for mix in mixes]

    if len(players) == 2:  # exact arithmetic: rounding can make the pivoting cycle
        return strategies(pygambit.nash.lcp_solve(game, rational=True, stop_after=1).equilibria[0])
    traced = pygambit.nash.logit_solve(game, maxregret=_ACCURACY / 100).equilibrium
    if traced is not None:
        return strategies(traced)
    found = pygambit.nash.liap_solve(game.mixed_strategy_profile(), maxregret=1.0).equilibrium
    return strategies(game.mixed_strategy_profile() if found is None else found)


def mixed_equilibrium(tables: Array) -> list[Array]:
    """Each player's probabilities over its actions.

    Gambit solves a small game, which gains the best replies that it lacks until there are none
    (the double oracle method). So only the actions that matter reach the costly solver.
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
            if gains.max() > _ACCURACY:
                own.append(int(gains.argmax()))
                grown = True
        if not grown:
            return strategies
        mixes = _gambit(tables[np.ix_(list(range(len(tables))), *kept)])
