"""The tables of a result, in the user's names and signs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from nashbo.game.calls import Calls
from nashbo.game.game import Game
from nashbo.game.plan import Plan
from nashbo.run.facts import ENDS, Facts, intervals
from nashbo.run.storage.columns import Names, column, output_column, per_player
from nashbo.run.storage.journal import differing_settings
from nashbo.solver.evidence.estimate import Estimate, ReactionCurve

_CONSTRAINT_NUMBERS = ["slack", "multiplier", "probability", "multiplier_low", "multiplier_high"]


def estimates_table(game: Names, first: str, summaries: list[Facts]) -> pd.DataFrame:
    """Return a row for each summary: its entry `first`, point, costs, regrets and probability."""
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


def equilibria_table(game: Names, summaries: list[Facts]) -> pd.DataFrame:
    stable = pd.Series([facts.get("stable") for facts in summaries], dtype="boolean")
    table = estimates_table(game, "status", summaries)
    return pd.concat([table, stable.rename(column(game, "stable"))], axis=1)


def replies_table(game: Names, replies: dict[str, Facts]) -> pd.DataFrame:
    rows = [[name, reply["gain"], *reply["x"].values()] for name, reply in replies.items()]
    names = [column(game, "player"), column(game, "gain"), *game.space.names]
    return pd.DataFrame(rows, columns=names)


def constraints_table(records: list[Facts]) -> pd.DataFrame:
    names = ["constraint", "player", *_CONSTRAINT_NUMBERS]
    table = pd.DataFrame(records, columns=names, dtype=object)
    return table.astype(dict.fromkeys(_CONSTRAINT_NUMBERS, float))


def intervals_table(records: dict[str, Facts]) -> pd.DataFrame:
    return pd.DataFrame([*records.values()], index=[*records], columns=ENDS, dtype=float)


def sweep_heading(game: Names, output: str, outputs: Iterable[str]) -> str:
    """Return an output's heading in sweep.csv, with a `_` added if another column has the name."""
    stems = [*game.space.names, *per_player(game, "cost"), *outputs]
    taken = {"branch", "stable", *per_player(game, "bound")}
    taken |= {f"{stem}_{end}" for stem in stems for end in ENDS[1:]}
    heading = output_column(game, output)
    return f"{heading}_" if heading.rstrip("_") in taken else heading


def sweep_table(game: Game, rows: list[Estimate]) -> pd.DataFrame | None:
    """Return a row for each estimate of a sweep: parameters, variables, costs, regret bounds and
    outputs, and then the ends of the intervals, the status, the branch and the stability."""
    if not (game.sweep and rows):
        return None
    status, branch, stable = (column(game, name) for name in ("status", "branch", "stable"))
    records = []
    for row in rows:
        values = game.space.values(row.codes)
        record: dict[str, Any] = {name: values[name] for name in game.sweep.space.names} | values
        record |= zip(per_player(game, "cost"), row.costs * game.signs, strict=True)
        record |= zip(per_player(game, "bound"), row.bound, strict=True)
        by_heading = intervals(game, row)
        for name, value in row.outputs.items():
            heading = sweep_heading(game, name, row.outputs)
            record[heading] = value
            if output_column(game, name) in by_heading:
                by_heading[heading] = by_heading.pop(output_column(game, name))
        record |= {
            column(game, f"{name}_{end}"): np.nan if interval[end] is None else interval[end]
            for name, interval in by_heading.items()
            for end in ENDS[1:]
        }
        record |= {status: row.status, branch: row.branch, stable: row.stated_stability}
        records.append(record)
    return pd.DataFrame(records).astype({branch: "Int64", stable: "boolean"})


def evaluations_table(plan: Plan, calls: Calls) -> pd.DataFrame:
    """Return a row for each ended call: its number, point, costs, status, error and outputs."""
    game = plan.game
    ended = [call for call in calls.all if call.ended]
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
        # Under a setting's name, a column says with which value of it each call was made.
        used = (call for call in ended if name in call.extras and not call.is_remote)
        is_setting = name in plan.settings and name not in game.space.names
        if is_setting and any(differing_settings({name: c.extras[name]}, plan) for c in used):
            heading += "_"
        while heading in table or heading in extras:
            heading += "_"
        extras[heading] = [call.extras.get(name) for call in ended]
    return table.join(pd.DataFrame(extras)) if extras else table


def reactions_table(game: Game, curves: list[ReactionCurve]) -> pd.DataFrame | None:
    """Return a row for each move of the leader, with intervals on its cost and on the replies."""
    if game.leader is None:
        return None
    leader = game.players[game.leader]
    replies = [name for p in game.players if p is not leader for name in p.variables]
    names = [column(game, "varied"), *leader.variables]
    for name in [*replies, per_player(game, "cost")[game.leader]]:
        names += [name, column(game, f"{name}_low"), column(game, f"{name}_high")]
    rows = []
    for curve in curves:
        costs = curve.costs.T * game.signs[game.leader]
        for codes, (cost, *cost_ends) in zip(curve.codes.swapaxes(0, 1), costs, strict=True):
            mean, low, high = map(game.space.values, codes)
            row = [game.space.names[curve.variable], *(mean[name] for name in leader.variables)]
            row += [point[name] for name in replies for point in (mean, low, high)]
            rows.append([*row, cost, *sorted(cost_ends)])
    return pd.DataFrame(rows, columns=names)
