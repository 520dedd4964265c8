"""The tables of a result, in the user's names and signs."""

from typing import Any

import numpy as np
import pandas as pd

from nashbo.evidence.estimate import Curve, Estimate, Reply
from nashbo.planning.plan import Plan
from nashbo.problem.calls import Calls
from nashbo.problem.game import Game
from nashbo.storage.columns import column, output_column, per_player

CONSTRAINT_COLUMNS = ["constraint", "player", "slack", "multiplier", "probability"]


def finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def estimates_table(game: Game, first: str, summaries: list[dict[str, Any]]) -> pd.DataFrame:
    groups = {"costs": "cost", "regret": "regret", "regret_bound": "bound"}
    names = [name for prefix in groups.values() for name in per_player(game, prefix)]
    rows = [
        [
            facts[first],
            *(facts["x"][name] for name in game.space.names),
            *(facts[key][player] for key in groups for player in game.names),
            facts["probability"],
        ]
        for facts in summaries
    ]
    names.append(column(game, "probability"))
    table = pd.DataFrame(rows, columns=[column(game, first), *game.space.names, *names])
    return table.astype(dict.fromkeys(names, float))


def replies_table(game: Game, replies: list[Reply]) -> pd.DataFrame:
    rows = [
        [name, reply.gain, *game.space.values(reply.codes).values()]
        for name, reply in zip(game.names, replies, strict=True)
    ]
    names = [column(game, "player"), column(game, "gain"), *game.space.names]
    return pd.DataFrame(rows, columns=names)


def constraint_records(game: Game, estimate: Estimate) -> list[dict[str, Any]]:
    roles = {own.start: role.name for role, own in zip(game.roles, game.role_slices, strict=True)}
    records = []
    for k, constraint in enumerate(game.all_constraints):
        owner = None if constraint.owner is None else roles[constraint.owner]
        price = np.nan if estimate.multipliers is None else estimate.multipliers[k]
        numbers = map(finite, (estimate.slacks[k], price, estimate.chances[k]))
        records.append(
            dict(zip(CONSTRAINT_COLUMNS, [constraint.text, owner, *numbers], strict=True))
        )
    return records


def evaluations_table(plan: Plan, calls: Calls) -> pd.DataFrame:
    game, ended = plan.game, [call for call in calls.all if call.ended]
    missing = np.full(len(game.names), np.nan)
    rows = [
        [
            call.number,
            *game.space.values(call.codes).values(),
            *(missing if call.costs is None else call.costs * game.signs),
            "ok" if call.error is None else "failed",
            call.error or "",
        ]
        for call in ended
    ]
    last = [column(game, "status"), column(game, "error")]
    names = [column(game, "call"), *game.space.names, *per_player(game, "cost"), *last]
    table = pd.DataFrame(rows, columns=names)
    if plan.options.common_seeds:
        table[column(game, "seed")] = pd.array([call.seed for call in ended], "Int64")
    extras = {}
    for name in dict.fromkeys(name for call in ended for name in call.extras):
        heading = output_column(game, name)
        while heading in table or heading in extras:
            heading += "_"
        extras[heading] = [call.extras.get(name) for call in ended]
    return table.join(pd.DataFrame(extras)) if extras else table


def reactions_table(game: Game, curves: list[Curve]) -> pd.DataFrame | None:
    """A row for each move of the leader, with intervals on its cost and the followers' moves."""
    if game.leader is None:
        return None
    leader, cost = game.players[game.leader], per_player(game, "cost")[game.leader]
    replies = [name for p in game.players if p is not leader for name in p.variables]
    names = [column(game, "varied"), *leader.variables]
    for name in [*replies, cost]:
        names += [name, column(game, f"{name}_low"), column(game, f"{name}_high")]
    rows = []
    for curve in curves:
        for codes, costs in zip(
            curve.codes.swapaxes(0, 1), curve.costs.T * game.signs[game.leader], strict=True
        ):
            values = [game.space.values(row) for row in codes]
            row = [
                game.space.names[curve.variable],
                *(values[0][name] for name in leader.variables),
            ]
            rows.append(
                [*row, *(v[name] for name in replies for v in values), costs[0], *sorted(costs[1:])]
            )
    return pd.DataFrame(rows, columns=names)
