"""The small script that runs nashbo on a generated game. A trial executes this very text."""

from typing import Any

import numpy as np

from benchmarks.generator.case import NOISE, Case, Player
from benchmarks.generator.costs import Limit
from benchmarks.generator.traits import LOCAL_METHODS

_DEFINITIONS = """\
from benchmarks.generator.games import generate
from benchmarks.generator.traits import Traits
from benchmarks.generator.trial import examine
from nashbo import Choice, Game, Integer, Player, Real

case = generate({traits})
players = [
{players}]
game = Game(players{shared}{sweep})
options = {options}
"""
_EXAMINATION = """\
result, findings = examine(case, game, options)
print(result, *(finding for finding in findings if finding.holds is False), sep="\\n")
"""


def _constraint(case: Case, number: int, g: Limit) -> str:
    if case.traits.learnt:
        return f"load{number} <= {g.level}"
    terms = []
    for player in case.players[: len(case.traits.variables)]:
        count = sum(other.role == player.role for other in case.players) if g.owner is None else 1
        for v, weight, centre in zip(
            player.variables, g.weights[player.own], g.centre[player.own], strict=True
        ):
            formula = (
                v.formula if count == 1 else v.formula.replace(v.name, f"sum({v.name}) / {count}")
            )
            term = f"{weight * count} * {formula}" if g.power == 1 else f"({formula} - {centre})^2"
            terms += [term] * bool(weight)
    return f"{' + '.join(terms)} {'==' if g.is_equality else '<='} {g.level}".replace("+ -", "- ")


def _constraints(case: Case, owner: int | None) -> str:
    texts = [_constraint(case, k, g) for k, g in enumerate(case.limits, 1) if g.owner == owner]
    return f", constraints={texts}" * bool(texts)


def _player(case: Case, player: Player) -> str:
    variables = ", ".join(f"{v.name!r}: {v.declaration}" for v in player.variables)
    count = sum(other.role == player.role for other in case.players)
    keywords = [
        f", actions=case.players[{player.role}].actions" * bool(player.actions),
        ", goal='maximize'" * (player.scale < 0),
        f", count={count}" * (count > 1),
        ", leads=True" * (case.traits.concept == "leader" and player.role == 0),
        _constraints(case, player.role),
    ]
    return f"    Player({player.name[0]!r}, {{{variables}}}{''.join(keywords)}),\n"


def _budget(case: Case) -> int:
    """Enough for most small games to end `found`, and less where a suggestion is slow."""
    traits, roles = case.traits, case.players[: len(case.traits.variables) + 1]
    size = sum(v.kind != "fixed" for player in roles for v in player.variables)
    if traits.method in LOCAL_METHODS:
        return 150 * size
    if traits.sweep or traits.all_equilibria:
        return 160 if traits.sweep else 70
    slow = (traits.concept in ("leader", "mixed")) + bool(case.limits)
    return 2 * size + 2 + min(12 * size, (80, 30, 18)[slow])


def _options(case: Case) -> dict[str, Any]:
    traits = case.traits
    scales = np.abs([player.scale for player in case.players[: len(traits.variables)]])
    is_long = traits.sweep or traits.all_equilibria
    options = {
        "budget": _budget(case),
        "seed": traits.seed,
        "equilibrium": None if traits.concept in ("nash", "leader") else traits.concept,
        "method": traits.method,
        "tolerance": (traits.tolerance * scales).tolist()
        if traits.tolerance
        else "auto"
        if is_long
        else None,
        "noise": (NOISE * scales).tolist() if traits.noise == "declared" else None,
        "common_seeds": traits.noise == "common_seeds" or None,
        "all_equilibria": traits.all_equilibria or None,
        "batch": traits.batch if traits.batch > 1 else None,
    }
    if traits.verify:
        is_answer = traits.verify == "answer" and not case.limits
        options["x"] = case.values(case.answer if is_answer else case.anchor)
    return {name: value for name, value in options.items() if value is not None}


def definitions(case: Case) -> str:
    """The lines that define `case`, `game` and `options`."""
    roles = case.players[: len(case.traits.variables)]
    return _DEFINITIONS.format(
        traits=case.traits,
        players="".join(_player(case, player) for player in roles),
        shared=_constraints(case, None),
        sweep=", sweep={'t': Real(0, 1, step=0.2)}" * bool(case.traits.sweep),
        options=_options(case),
    )


def script(case: Case) -> str:
    return definitions(case) + _EXAMINATION
