"""The words and numbers that the terminal and the page share."""

import math
from typing import TYPE_CHECKING, Any

from nashbo.frontend.report.numbers import probability, shown, with_interval, without_rounding
from nashbo.run.storage.columns import output_column, per_player
from nashbo.run.storage.journal_file import NOTICE
from nashbo.solver.evidence.verdict import FOUND, NO_PURE_EQUILIBRIUM, REFUTED, THRESHOLDS

if TYPE_CHECKING:
    from nashbo.game.game import Game
    from nashbo.game.player import Player
    from nashbo.run.result import Result


_ORDER_OF_PLAY = (
    "The leader commits first, and the followers then play their equilibrium: of several, the one "
    "best for the leader. "
)


def on_one_line(text: str) -> str:
    """With nothing that a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in text)


def printable(value: Any) -> str:
    """The start of a simulator's text, on one line."""
    return on_one_line(shown(value, 10))[:200]


def spans(game: "Game") -> dict[str, float]:
    """Of each variable's values. A fixed one or a choice has none, and is shown in full."""
    pairs = zip(game.space.names, game.space.variables, strict=True)
    return {n: getattr(v, "max", 0) - getattr(v, "min", 0) or 1e-300 for n, v in pairs}


def shown_values(game: "Game", values: dict[str, Any]) -> dict[str, str]:
    return {
        name: shown(values[name], span=span) for name, span in spans(game).items() if name in values
    }


def cost_spans(result: "Result") -> list[float]:
    costs = result.evaluations[per_player(result._plan.game, "cost")]
    return list(costs.max() - costs.min())


def estimated(result: "Result", heading: str, value: Any, span: float) -> str:
    """A variable, a cost or an output of the estimate, with its interval if it has one."""
    if heading not in result.intervals.index:
        return shown(value, span=span)
    low, high = result.intervals.loc[heading, ["low", "high"]]
    variable = dict(zip(result._names.space.names, result._names.space.variables, strict=True)).get(
        heading
    )
    if variable and variable.levels:  # each of its values is exact
        return shown(value, span=span) + f" ({low:.15g} to {high:.15g})" * bool(high > low)
    if variable and not getattr(variable, "log", False):
        value, low, high = (without_rounding(number, span) for number in (value, low, high))
    return with_interval(float(value), low, high, span)


def point_label(result: "Result") -> str:
    return "estimate" if result._plan.at is None else "given point"


def role_label(role: "Player") -> str:
    return (
        role.name + f" (each of {role.count})" * ((role.count or 1) > 1) + " (leads)" * role.leads
    )


def goal_label(player: "Player") -> str:
    return player.goal if player.target is None else f"target {shown(player.target, 10)}"


def verdict(result: "Result") -> str:
    plan = result._plan
    subject = f"the {point_label(result)}"
    sought = f"the {plan.options.equilibrium} solution" if plan.bargains else "an equilibrium"
    sought = "the social optimum" if plan.is_social else sought
    if plan.options.scope == "local":
        sought = "a local optimum of the total" if plan.is_social else "a local equilibrium"
    if plan.game.sweep:
        subject = "each row of the sweep"
    sought += " of players taken to be identical" * plan.reduced.game.has_crowds
    if result.status == NO_PURE_EQUILIBRIUM:
        return "The evidence is that this finite game has no pure equilibrium."
    if (
        result.status == REFUTED
        and (result.constraints.probability < 1 - THRESHOLDS.confidence).any()
    ):
        return "The given point is not an equilibrium."
    if result.status == REFUTED:
        return "The given point is not an equilibrium: calls show that a player gains by moving."
    scope = " of the grid" * plan.on_grid + ", to within the tolerance" * (
        result.tolerance is not None
    )
    chance = "over 0.99" if result.probability > 0.99 else probability(result.probability)
    whose = "the least sure of them" if plan.game.sweep else "that"
    odds = f" The model gives {whose} a probability of {chance}."
    if result.status != FOUND and result.probability >= THRESHOLDS.confidence:
        odds = ""  # the doubt is not the model's, and the note says whose it is
    support = "supports" if result.status == FOUND else "does not establish"
    order = _ORDER_OF_PLAY * (plan.game.leader is not None)
    return f"{order}The evidence {support} {subject} as {sought}{scope}.{odds}"


def _move(game: "Game", player: "Player", values: dict[str, Any]) -> str:
    texts = shown_values(game, values)
    return ", ".join(f"{name}={texts[name]}" for name in player.variables)


def action_label(game: "Game", player: "Player", action: list[Any]) -> str:
    return ", ".join(shown_values(game, dict(zip(player.variables, action, strict=True))).values())


def constraint_rows(result: "Result") -> list[list[str]]:
    rows = [["constraint", "limits", "slack", "multiplier", "probability"]]
    for row in result.constraints.itertuples():
        price = "" if math.isnan(row.multiplier) else shown(row.multiplier, 4)
        if row.multiplier_high > row.multiplier_low:
            price = with_interval(
                row.multiplier, row.multiplier_low, row.multiplier_high, abs(row.multiplier)
            )
        chance = probability(row.probability)
        rows.append(
            [printable(row.constraint), row.player or "all", shown(row.slack, 4), price, chance]
        )
    return rows


def output_rows(result: "Result") -> list[list[str]]:
    rows = [["output", f"at the {point_label(result)}"]]
    for name, value in result.outputs.items():
        values = result.evaluations.get(heading := output_column(result._plan.game, name))
        span = values.max() - values.min() if values is not None and values.dtype == float else 0.0
        rows.append([printable(name), printable(estimated(result, heading, value, span))])
    return rows


def reply_rows(result: "Result") -> list[list[str]]:
    """A header, and a row for each player who is seen to gain more than its tolerance."""
    result, rows = result._shown, [["player", "could gain", "by moving to"]]
    if result._plan.is_social:
        return rows
    for i, player in enumerate(result._plan.game.players):
        reply = result._facts["replies"][player.name]
        if reply["gain"] > (0 if result.tolerance is None else result.tolerance[i]):
            rows.append(
                [player.name, shown(reply["gain"], 3), _move(result._plan.game, player, reply["x"])]
            )
    return rows


def player_rows(result: "Result") -> list[list[str]]:
    """A header, and a row for each player or role."""
    roles, result = result._plan.game.roles, result._shown
    game, values, widths = result._plan.game, result._facts["x"], spans(result._plan.game)
    is_global = result.status == FOUND and result._plan.options.scope == "global"
    bounds = {"95% bound": result.regret_bound}
    if not (is_global or result._plan.on_grid):
        bounds["local bound"] = result.local_bound
    rows = [["player", "goal", "value", "regret", *bounds, "tolerance", "plays"]]
    for i, player in enumerate(game.players):
        plays = ", ".join(
            f"{k}={estimated(result, k, values[k], widths[k])}" for k in player.variables
        )
        if "mixed" in result._facts and result.mixed and result.actions:
            pairs = zip(result.actions[i].tolist(), result.mixed[i], strict=True)
            plays = "; ".join(
                f"{action_label(game, player, a)} ({p:.1%})" for a, p in pairs if p > 0
            )
        numbers = (
            estimated(result, per_player(game, "cost")[i], result.costs[i], cost_spans(result)[i])
            + " (squared miss)" * (player.target is not None),
            shown(result.regret[i], 2),
            *(shown(bound[i], 2) for bound in bounds.values()),
            "exact" if result.tolerance is None else shown(result.tolerance[i], 2),
        )
        rows.append([role_label(roles[i]), goal_label(player), *numbers, plays])
    return rows


def tally(result: "Result") -> str:
    facts = result._facts
    imported = f", and {facts['imported']} imported" if facts["imported"] else ""
    failed = f"; {facts['failures']} failed" if facts["failures"] else ""
    aside = f" {facts['set_aside']} earlier calls were set aside; {NOTICE} says why."
    aside *= bool(facts["set_aside"])
    numerical = f" Numerical failures in the search: {result.fallbacks}." * bool(result.fallbacks)
    return f"{facts['evaluations']} simulator calls{imported}{failed}.{aside}{numerical}"
