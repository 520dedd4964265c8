"""The words and numbers that the terminal and the page share."""

from typing import TYPE_CHECKING, Any

from nashbo.evidence.estimate import FOUND, NO_PURE_EQUILIBRIUM, REFUTED

if TYPE_CHECKING:
    from nashbo.problem.player import Player
    from nashbo.running.result import Result


def shown(value: Any, digits: int = 6) -> str:
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def point_label(result: "Result") -> str:
    return "estimate" if result._plan.at is None else "given point"


def verdict(result: "Result") -> str:
    plan = result._plan
    subject = f"the {point_label(result)}"
    sought = f"the {plan.options.equilibrium} solution" if plan.bargains else "an equilibrium"
    if result.status == NO_PURE_EQUILIBRIUM:
        return "The evidence is that this finite game has no pure equilibrium."
    if result.status == REFUTED:
        return "The given point is not an equilibrium: calls show that a player gains by moving."
    scope = " of the grid" * plan.on_grid + ", to within the tolerance" * (
        result.tolerance is not None
    )
    # Rounded down, so that 0.949 does not read as enough.
    chance = (
        "over 0.99"
        if result.probability > 0.99
        else f"{int(100 * result.probability + 1e-9) / 100:.2f}"
    )
    odds = f"The model gives that a probability of {chance}."
    if result.status == FOUND:
        return f"The evidence supports {subject} as {sought}{scope}. {odds}"
    return f"The evidence does not establish {subject} as {sought}{scope}. {odds}"


def _move(player: "Player", values: dict[str, Any]) -> str:
    return ", ".join(f"{name}={shown(values[name])}" for name in player.variables)


def reply_rows(result: "Result") -> list[list[str]]:
    """A header, and a row for each player who is seen to gain more than its tolerance."""
    rows = [["player", "could gain", "by moving to"]]
    for i, player in enumerate(result._plan.game.players):
        reply = result._facts["replies"][player.name]
        if reply["gain"] > (0 if result.tolerance is None else result.tolerance[i]):
            rows.append([player.name, shown(reply["gain"], 3), _move(player, reply["x"])])
    return rows


def player_rows(result: "Result") -> list[list[str]]:
    """A header, and a row for each player."""
    game, values = result._plan.game, result._facts["x"]
    rows = [["player", "goal", "value", "regret", "95% bound", "tolerance", "plays"]]
    for i, player in enumerate(game.players):
        plays = _move(player, values)
        if "mixed" in result._facts and result.mixed and result.actions:
            pairs = zip(result.actions[i].tolist(), result.mixed[i], strict=True)
            plays = "; ".join(f"{', '.join(map(shown, a))} ({p:.1%})" for a, p in pairs if p > 0)
        numbers = (
            shown(result.costs[i]),
            shown(result.regret[i], 2),
            shown(result.regret_bound[i], 2),
            "exact" if result.tolerance is None else shown(result.tolerance[i], 2),
        )
        rows.append([player.name, player.goal, *numbers, plays])
    return rows


def tally(result: "Result") -> str:
    facts = result._facts
    imported = f", and {facts['imported']} imported" if facts["imported"] else ""
    failed = f"; {facts['failures']} failed" if facts["failures"] else ""
    return f"{facts['evaluations']} simulator calls{imported}{failed}."
