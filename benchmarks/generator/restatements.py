"""The same game in other words. Its equilibria keep their positions."""

from dataclasses import replace

import numpy as np

from benchmarks.generator.case import Case, Player
from benchmarks.generator.costs import Array
from benchmarks.generator.variables import Variable

_WIDENINGS = 4, 20, 50
_LATTICE_STEPS = 100  # so that the planted answer lies on it


def _variable(variable: Variable, how: str | None, reach: float) -> Variable:
    match how:
        case "units":
            return replace(variable, low=1000 * variable.low, high=1000 * variable.high)
        case "log":
            return replace(variable, low=0.02, high=1.02, has_log_scale=True)
        case "lattice":
            values = tuple(k / _LATTICE_STEPS for k in range(_LATTICE_STEPS + 1))
            return Variable(variable.name, "step", 0, 1, values)
        case "wide":
            return replace(variable, reach=reach)
    return variable


def _player(player: Player, how: str | None, reach: float) -> Player:
    factor = {"units": 1e-3, "goal": -1.0}.get(how or "", 1.0)
    return replace(
        player,
        variables=[_variable(variable, how, reach) for variable in player.variables],
        scale=factor * player.scale,
        offset=factor * player.offset + 1e4 * player.scale * (how == "constant"),
    )


def _reversed(case: Case) -> Case:
    """With the last player listed first."""
    width, last = len(case.answer), len(case.players) - 1
    order = np.concatenate([np.arange(width)[player.own] for player in case.players[::-1]])

    def reordered(values: Array) -> Array:
        return values[..., order]

    players, costs = [], []
    for player, cost in zip(case.players[::-1], case.costs[::-1], strict=True):
        own = slice(width - player.own.stop, width - player.own.start)
        players.append(replace(player, role=last - player.role, own=own))
        costs.append(
            replace(cost, own=own, view=reordered(cost.view), answer=reordered(cost.answer))
        )
    limits = [
        replace(
            g,
            weights=reordered(g.weights),
            centre=reordered(g.centre),
            owner=None if g.owner is None else last - g.owner,
        )
        for g in case.limits
    ]
    return Case(case.traits, players, reordered(case.answer), reordered(case.anchor), costs, limits)


def restated(case: Case, rng: np.random.Generator) -> Case:
    """In the way that its traits name, if they name one. Its variables must be real."""
    if (how := case.traits.restated) == "order":
        return _reversed(case)
    reach = float(rng.choice(_WIDENINGS))
    return replace(case, players=[_player(player, how, reach) for player in case.players])
