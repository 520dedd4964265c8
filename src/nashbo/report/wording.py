"""The words and numbers that the terminal and the page share."""

from typing import TYPE_CHECKING, Any

from nashbo.evidence.estimate import FOUND, NO_PURE_EQUILIBRIUM

if TYPE_CHECKING:
    from nashbo.running.result import Result


def shown(value: Any, digits: int = 6) -> str:
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def verdict(result: "Result") -> str:
    plan = result._plan
    sought = f"the {plan.options.equilibrium} solution" if plan.bargains else "an equilibrium"
    if result.status == NO_PURE_EQUILIBRIUM:
        return "The evidence is that this finite game has no pure equilibrium."
    exact = plan.on_grid and plan.options.equilibrium != "mixed"
    scope = " of the grid" if exact else ", to within the tolerance"
    chance = "over 0.99" if result.probability > 0.99 else f"{result.probability:.2f}"
    odds = f"The model gives that a probability of {chance}."
    if result.status == FOUND:
        return f"The evidence supports the estimate as {sought}{scope}. {odds}"
    return f"The evidence does not establish the estimate as {sought}{scope}. {odds}"


def player_rows(result: "Result") -> list[list[str]]:
    """A header, and a row for each player."""
    game, values = result._plan.game, result._facts["x"]
    rows = [["player", "goal", "value", "regret", "95% bound", "plays"]]
    for i, player in enumerate(game.players):
        plays = ", ".join(f"{name}={shown(values[name])}" for name in player.variables)
        if "mixed" in result._facts and result.mixed and result.actions:
            pairs = zip(result.actions[i].tolist(), result.mixed[i], strict=True)
            plays = "; ".join(f"{', '.join(map(shown, a))} ({p:.1%})" for a, p in pairs if p > 0)
        numbers = (
            shown(result.costs[i]),
            shown(result.regret[i], 2),
            shown(result.regret_bound[i], 2),
        )
        rows.append([player.name, player.goal, *numbers, plays])
    return rows


def tally(result: "Result") -> str:
    facts = result._facts
    imported = f", and {facts['imported']} imported" if facts["imported"] else ""
    failed = f"; {facts['failures']} failed" if facts["failures"] else ""
    return f"{facts['evaluations']} simulator calls{imported}{failed}."
