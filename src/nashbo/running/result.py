"""What a run returns, and the files that hold it."""

import json
import platform
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nashbo.base import limits
from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError
from nashbo.base.files import write_atomically
from nashbo.equilibria.nfg import nfg_text
from nashbo.evidence.estimate import LIKELY, Estimate, Reply
from nashbo.problem.calls import Calls, Extras
from nashbo.problem.game import Game
from nashbo.problem.plan import Plan
from nashbo.storage.columns import column, csv_text, output_column, per_player
from nashbo.storage.journal import Journal
from nashbo.storage.journal_file import calls_set_aside

if TYPE_CHECKING:
    from nashbo.surrogate.model import Model

FORMAT = 2
_CONSTRAINT_COLUMNS = ["constraint", "player", "slack", "multiplier", "probability"]


def versions() -> dict[str, str]:
    packages = ("nashbo", "numpy", "scipy", "GPy", "numba")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _by_player(game: Game, values: Array) -> dict[str, float | None]:
    return dict(zip(game.names, map(_number, values), strict=True))


def summary(game: Game, estimate: Estimate) -> dict[str, Any]:
    """An estimate in the user's names and signs, as JSON can hold it."""
    facts = {
        "x": game.space.values(estimate.codes),
        "costs": _by_player(game, estimate.costs * game.signs),
        "probability": _number(estimate.probability),
        "regret": _by_player(game, estimate.regret),
        "regret_bound": _by_player(game, estimate.bound),
    }
    if estimate.mixed is not None:
        facts["mixed"] = {
            name: mix.tolist() for name, mix in zip(game.names, estimate.mixed, strict=True)
        }
    return facts


def _estimates_table(game: Game, first: str, summaries: list[dict[str, Any]]) -> pd.DataFrame:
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


def _replies_table(game: Game, replies: list[Reply]) -> pd.DataFrame:
    rows = [
        [name, reply.gain, *game.space.values(reply.codes).values()]
        for name, reply in zip(game.names, replies, strict=True)
    ]
    names = [column(game, "player"), column(game, "gain"), *game.space.names]
    return pd.DataFrame(rows, columns=names)


def _constraint_records(game: Game, estimate: Estimate) -> list[dict[str, Any]]:
    records = []
    for k, constraint in enumerate(game.all_constraints):
        owner = None if constraint.owner is None else game.names[constraint.owner]
        price = np.nan if estimate.multipliers is None else estimate.multipliers[k]
        numbers = map(_number, (estimate.slacks[k], price, estimate.chances[k]))
        records.append(
            dict(zip(_CONSTRAINT_COLUMNS, [constraint.text, owner, *numbers], strict=True))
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


@dataclass(repr=False, eq=False)
class Result:
    """The estimate of a run, with the evidence for it. docs/python.md describes each field."""

    x: Array
    costs: Array
    status: str
    probability: float
    regret: Array
    regret_bound: Array
    tolerance: Array | None
    note: str
    replies: pd.DataFrame
    constraints: pd.DataFrame
    outputs: Extras
    evaluations: pd.DataFrame
    trace: pd.DataFrame
    equilibria: pd.DataFrame
    actions: list[Array] | None
    mixed: list[Array] | None
    _plan: Plan
    _model: "Model"
    _facts: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        facts = self._facts
        return (
            f"Result(status={self.status!r}, x={facts['x']}, costs={facts['costs']}, "
            f"regret_bound={facts['regret_bound']}, evaluations={facts['evaluations']})"
        )

    def save(self, folder: str | Path) -> None:
        """Write result.json, evaluations.csv and trace.csv."""
        write_atomically(Path(folder, "evaluations.csv"), csv_text(self.evaluations))
        write_atomically(Path(folder, "trace.csv"), csv_text(self.trace))
        write_atomically(Path(folder, "result.json"), json.dumps(self._facts, indent=2) + "\n")

    def save_nfg(self, path: str | Path) -> None:
        """Write the posterior mean game for Gambit. Costs are negated: its players maximise."""
        game = self._plan.game
        check_exportable(self._plan)
        tables = self._model.tables(self._plan.grid)[0]
        labels = [
            [", ".join(f"{k}={v}" for k, v in space.values(row).items()) for row in own]
            for space, own in zip(game.spaces, self._plan.actions, strict=True)
        ]
        costs = self._model.in_cost_units(tables.T).T
        write_atomically(Path(path), nfg_text(costs, game.names, labels))


def check_exportable(plan: Plan) -> None:
    if plan.profiles is None:
        raise NashboError("Only a finite game fits an .nfg file. Give every player actions.")
    limits.enforce(
        plan.profiles, limits.EXPORTED_PROFILES, "profiles to export", "Use fewer actions."
    )


def build_result(
    plan: Plan, journal: Journal, estimate: Estimate, model: "Model", outputs: Extras
) -> Result:
    calls, trace = journal.calls, journal.trace
    game, final = plan.game, summary(plan.game, estimate)
    plausible = [estimate] if estimate.probability >= LIKELY or estimate.others else []
    equilibria = [{"status": e.status, **summary(game, e)} for e in [*plausible, *estimate.others]]
    # Asking twice without a result in between gives two estimates at one count.
    steps = {row["evaluations"]: row for row in [*trace, {"evaluations": calls.spent, **final}]}
    actions = mixed = None
    if plan.on_grid and plan.at is None:
        pairs = zip(game.spaces, plan.actions, strict=True)
        actions = [np.array([space.array(row) for row in own]) for space, own in pairs]
        profile = plan.grid.nearest(game.space.encode(estimate.codes[None]))[0][0]
        pure = zip(plan.grid.shape, profile, strict=True)
        mixed = estimate.mixed or [np.bincount([k], [1.0], count) for count, k in pure]
    constraints = _constraint_records(game, estimate)
    facts = {
        "format": FORMAT,
        "status": estimate.status,
        "note": estimate.note,
        **final,
        "tolerance": None if estimate.tolerance is None else _by_player(game, estimate.tolerance),
        "replies": {
            name: {"gain": reply.gain, "x": game.space.values(reply.codes)}
            for name, reply in zip(game.names, estimate.replies, strict=True)
        },
        "outputs": outputs,
        "constraints": constraints,
        "equilibria": equilibria,
        "evaluations": calls.spent,
        "failures": len(calls.failed),
        "imported": len(calls.imported),
        "set_aside": calls_set_aside(journal.file.folder),
        "equilibrium": plan.options.equilibrium,
        "method": plan.method if plan.at is None else "verify",
        "seed": plan.options.seed,
        "versions": versions(),
    }
    if estimate.mixed is not None and actions is not None:
        facts["actions"] = {
            name: own.tolist() for name, own in zip(game.names, actions, strict=True)
        }
    return Result(
        x=game.space.array(estimate.codes),
        costs=estimate.costs * game.signs,
        status=estimate.status,
        probability=estimate.probability,
        regret=estimate.regret,
        regret_bound=estimate.bound,
        tolerance=estimate.tolerance,
        note=estimate.note,
        replies=_replies_table(game, estimate.replies),
        constraints=pd.DataFrame(constraints, columns=_CONSTRAINT_COLUMNS, dtype=object).astype(
            dict.fromkeys(_CONSTRAINT_COLUMNS[2:], float)
        ),
        outputs=outputs,
        evaluations=evaluations_table(plan, calls),
        trace=_estimates_table(game, "evaluations", list(steps.values())),
        equilibria=_estimates_table(game, "status", equilibria),
        actions=actions,
        mixed=mixed,
        _plan=plan,
        _model=model,
        _facts=facts,
    )
