"""The words and numbers that the terminal and the page share."""

import math
from typing import TYPE_CHECKING, Any

from nashbo.frontend.report.numbers import probability, shown, with_interval, without_rounding
from nashbo.run.storage.columns import output_column, per_player
from nashbo.run.storage.journal_file import NOTICE
from nashbo.solver.evidence.verdict import FOUND, NO_PURE_EQUILIBRIUM, REFUTED, THRESHOLDS

if TYPE_CHECKING:
    from nashbo.game.game import Game
    from nashbo.game.plan import Plan
    from nashbo.game.player import Player
    from nashbo.run.result import Result


_ORDER_OF_PLAY = (
    "The leader commits first, and the followers then play their equilibrium: of several, the one "
    "best for the leader. "
)


def on_one_line(text: str) -> str:
    """Return the text with a space for each control character, which a terminal might obey."""
    return "".join(c if c.isprintable() else " " for c in text)


def printable(value: Any) -> str:
    """Return a value as one line of at most 200 characters, safe for a terminal."""
    return on_one_line(shown(value, 10))[:200]


def spans(game: "Game") -> dict[str, float]:
    """Return max - min for each variable. A fixed variable or a choice gets a tiny span, so that
    `shown` gives all its digits."""
    pairs = zip(game.space.names, game.space.variables, strict=True)
    return {n: getattr(v, "max", 0) - getattr(v, "min", 0) or 1e-300 for n, v in pairs}


def shown_values(game: "Game", values: dict[str, Any]) -> dict[str, str]:
    """Return each variable's value as text, with enough digits for the variable's range."""
    return {
        name: shown(values[name], span=span) for name, span in spans(game).items() if name in values
    }


def estimated(result: "Result", heading: str, value: Any, span: float) -> str:
    """Return as text the estimate's variable, cost or output in the column `heading`, with its
    interval if there is one. `span` is the range over which the value varies."""
    if heading not in result.intervals.index:
        return shown(value, span=span)
    low, high = result.intervals.loc[heading, ["low", "high"]]
    space = result._names.space
    variable = dict(zip(space.names, space.variables, strict=True)).get(heading)
    if variable and variable.levels:  # each of its values is exact
        interval = f" ({low:.15g} to {high:.15g})" if high > low else ""
        return shown(value, span=span) + interval
    if variable and not getattr(variable, "log", False):
        value, low, high = (without_rounding(number, span) for number in (value, low, high))
    return with_interval(float(value), low, high, span)


def point_label(result: "Result") -> str:
    return "estimate" if result._plan.at is None else "given point"


def role_label(role: "Player") -> str:
    label = f"{role.name} (each of {role.count})" if (role.count or 1) > 1 else role.name
    return f"{label} (leads)" if role.leads else label


def goal_label(player: "Player") -> str:
    return player.goal if player.target is None else f"target {shown(player.target, 10)}"


def _solution_sought(plan: "Plan") -> str:
    """Return a phrase for what the run seeks, such as "an equilibrium of the grid"."""
    if plan.options.scope == "local":
        sought = "a local optimum of the total" if plan.is_social else "a local equilibrium"
    elif plan.is_social:
        sought = "the social optimum"
    else:
        sought = f"the {plan.options.equilibrium} solution" if plan.bargains else "an equilibrium"
    if plan.reduced.game.has_crowds:
        sought += " of players taken to be identical"
    return f"{sought} of the grid" if plan.on_grid else sought


def verdict(result: "Result") -> str:
    """Return the sentences that say what the evidence shows, and with what probability."""
    if result.status == NO_PURE_EQUILIBRIUM:
        return "The evidence is that this finite game has no pure equilibrium."
    if result.status == REFUTED:
        if (result.constraints.probability < 1 - THRESHOLDS.confidence).any():
            return "The given point is not an equilibrium."
        return "The given point is not an equilibrium: calls show that a player gains by moving."
    plan = result._plan
    order = "" if plan.game.leader is None else _ORDER_OF_PLAY
    support = "supports" if result.status == FOUND else "does not establish"
    subject = "each row of the sweep" if plan.game.sweep else f"the {point_label(result)}"
    within = "" if result.tolerance is None else ", to within the tolerance"
    claim = f"{order}The evidence {support} {subject} as {_solution_sought(plan)}{within}."
    if result.status != FOUND and result.probability >= THRESHOLDS.confidence:
        return claim  # the doubt is not the model's, and the note says whose it is
    amount = "over 0.99" if result.probability > 0.99 else probability(result.probability)
    whose = "the least sure of them" if plan.game.sweep else "that"
    return f"{claim} The model gives {whose} a probability of {amount}."


def action_label(game: "Game", player: "Player", action: list[Any]) -> str:
    return ", ".join(shown_values(game, dict(zip(player.variables, action, strict=True))).values())


def constraint_rows(result: "Result") -> list[list[str]]:
    rows = [["constraint", "limits", "slack", "multiplier", "probability"]]
    for row in result.constraints.itertuples():
        multiplier = "" if math.isnan(row.multiplier) else shown(row.multiplier, 4)
        if row.multiplier_high > row.multiplier_low:
            multiplier = with_interval(
                row.multiplier, row.multiplier_low, row.multiplier_high, abs(row.multiplier)
            )
        numbers = [shown(row.slack, 4), multiplier, probability(row.probability)]
        rows.append([printable(row.constraint), row.player or "all", *numbers])
    return rows


def output_rows(result: "Result") -> list[list[str]]:
    rows = [["output", f"at the {point_label(result)}"]]
    for name, value in result.outputs.items():
        heading = output_column(result._plan.game, name)
        values = result.evaluations.get(heading)
        span = values.max() - values.min() if values is not None and values.dtype == float else 0.0
        rows.append([printable(name), printable(estimated(result, heading, value, span))])
    return rows


def reply_rows(result: "Result") -> list[list[str]]:
    """Return a header, and a row for each player who is seen to gain more than its tolerance."""
    result = result._shown
    rows = [["player", "could gain", "by moving to"]]
    if result._plan.is_social:
        return rows
    for i, player in enumerate(result._plan.game.players):
        reply = result._facts["replies"][player.name]
        if reply["gain"] > (0 if result.tolerance is None else result.tolerance[i]):
            texts = shown_values(result._plan.game, reply["x"])
            move = ", ".join(f"{name}={texts[name]}" for name in player.variables)
            rows.append([player.name, shown(reply["gain"], 3), move])
    return rows


def _strategy(result: "Result", i: int) -> str:
    """Return what player i plays: its mixed strategy, or else its variables' values."""
    game = result._plan.game
    player = game.players[i]
    if "mixed" in result._facts and result.mixed and result.actions:
        pairs = zip(result.actions[i].tolist(), result.mixed[i], strict=True)
        return "; ".join(f"{action_label(game, player, a)} ({p:.1%})" for a, p in pairs if p > 0)
    x = result._facts["x"]
    widths = spans(game)
    return ", ".join(f"{k}={estimated(result, k, x[k], widths[k])}" for k in player.variables)


def player_rows(result: "Result") -> list[list[str]]:
    """Return a header, and a row for each player or role."""
    roles = result._plan.game.roles
    result = result._shown
    game = result._plan.game
    is_global = result.status == FOUND and result._plan.options.scope == "global"
    bounds = {"95% bound": result.regret_bound}
    if not (is_global or result._plan.on_grid):
        bounds["local bound"] = result.local_bound
    costs = result.evaluations[per_player(game, "cost")]
    cost_spans = list(costs.max() - costs.min())
    rows = [["player", "goal", "value", "regret", *bounds, "tolerance", "plays"]]
    for i, player in enumerate(game.players):
        cost = estimated(result, costs.columns[i], result.costs[i], cost_spans[i])
        numbers = (
            cost if player.target is None else f"{cost} (squared miss)",
            shown(result.regret[i], 2),
            *(shown(bound[i], 2) for bound in bounds.values()),
            "exact" if result.tolerance is None else shown(result.tolerance[i], 2),
        )
        rows.append([role_label(roles[i]), goal_label(player), *numbers, _strategy(result, i)])
    return rows


def tally(result: "Result") -> str:
    """Return the sentences that count the calls made, imported, failed and set aside."""
    facts = result._facts
    imported = f", and {facts['imported']} imported" if facts["imported"] else ""
    failed = f"; {facts['failures']} failed" if facts["failures"] else ""
    text = f"{facts['evaluations']} simulator calls{imported}{failed}."
    if facts["set_aside"]:
        text += f" {facts['set_aside']} earlier calls were set aside; {NOTICE} says why."
    if result.fallbacks:
        text += f" Numerical failures in the search: {result.fallbacks}."
    return text
