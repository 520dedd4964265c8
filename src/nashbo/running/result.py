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
from nashbo.evidence.estimate import Estimate
from nashbo.evidence.verdict import THRESHOLDS
from nashbo.planning.plan import Plan
from nashbo.problem.calls import Calls, Extras
from nashbo.problem.game import Game
from nashbo.problem.roles import ReducedGame
from nashbo.running.tables import (
    CONSTRAINT_COLUMNS,
    constraint_records,
    estimates_table,
    evaluations_table,
    finite,
    reactions_table,
    replies_table,
)
from nashbo.storage.columns import csv_text
from nashbo.storage.journal import Journal
from nashbo.storage.journal_file import calls_set_aside

if TYPE_CHECKING:
    from nashbo.surrogate.surrogate import Surrogate

FORMAT = 3


def versions() -> dict[str, str]:
    packages = ("nashbo", "numpy", "scipy", "GPy", "numba")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


def _by_player(game: Game, values: Array) -> dict[str, float | None]:
    return dict(zip(game.names, map(finite, values), strict=True))


def _listed(game: Game, arrays: list[Array]) -> dict[str, list[Any]]:
    return {name: own.tolist() for name, own in zip(game.names, arrays, strict=True)}


def _action_values(game: Game, codes: list[Array]) -> list[Array]:
    return [np.array([*map(s.array, own)]) for s, own in zip(game.spaces, codes, strict=False)]


def summary(game: Game, estimate: Estimate) -> dict[str, Any]:
    """An estimate in the user's names and signs, as JSON can hold it."""
    facts = {
        "x": game.space.values(estimate.codes),
        "costs": _by_player(game, estimate.costs * game.signs),
        "probability": finite(estimate.probability),
        "regret": _by_player(game, estimate.regret),
        "regret_bound": _by_player(game, estimate.bound),
        "local_bound": _by_player(game, estimate.local_bound),
    }
    if estimate.mixed is not None:
        facts["mixed"] = _listed(game, estimate.mixed)
    if estimate.actions is not None:
        facts["actions"] = _listed(game, _action_values(game, estimate.actions))
    return facts


@dataclass(repr=False, eq=False)
class Result:
    """The estimate of a run, with the evidence for it. docs/python.md describes each field."""

    x: Array
    costs: Array
    status: str
    probability: float
    regret: Array
    regret_bound: Array
    local_bound: Array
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
    reactions: pd.DataFrame | None
    fallbacks: int
    _plan: Plan
    _model: "Surrogate"
    _facts: dict[str, Any] = field(default_factory=dict)
    _by_role: "Result | None" = None  # of the reduced game, which the model is of

    @property
    def _shown(self) -> "Result":
        """For people, one player stands for its role."""
        return self._by_role or self

    def __repr__(self) -> str:
        facts = self._shown._facts
        return (
            f"Result(status={self.status!r}, x={facts['x']}, costs={facts['costs']}, "
            f"regret_bound={facts['regret_bound']}, evaluations={facts['evaluations']})"
        )

    def save(self, folder: str | Path) -> None:
        """Write result.json, evaluations.csv and trace.csv, and with a leader reactions.csv."""
        if self.reactions is not None:
            write_atomically(Path(folder, "reactions.csv"), csv_text(self.reactions))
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
        costs = game.costs_of(self._model.in_cost_units(tables.T)).T
        write_atomically(Path(path), nfg_text(costs, game.names, labels))


def check_exportable(plan: Plan) -> None:
    if plan.game.has_roles or plan.game.leader is not None:
        raise NashboError("An .nfg file has no roles and no leader. Remove count and leads.")
    if plan.profiles is None:
        raise NashboError("Only a finite game fits an .nfg file. Give every player actions.")
    limits.enforce(
        plan.profiles, limits.EXPORTED_PROFILES, "profiles to export", "Use fewer actions."
    )


def build_result(
    plan: Plan,
    journal: Journal,
    estimate: Estimate,
    model: "Surrogate",
    outputs: Extras,
    fallbacks: int,
) -> Result:
    shared = model, outputs, calls_set_aside(journal.file.folder), fallbacks
    result = _assembled(plan, journal.calls, journal.trace, estimate, *shared)
    if isinstance(game := plan.reduced.game, ReducedGame) and estimate.by_role:
        calls, trace = game.reduced_calls(journal.calls), [_reduced(game, s) for s in journal.trace]
        result._by_role = _assembled(plan.reduced, calls, trace, estimate.by_role, *shared)
    return result


def _reduced(game: ReducedGame, step: dict[str, Any]) -> dict[str, Any]:
    """A row of the trace, for one player of each role."""
    whole, firsts = game.whole, [game.whole.names[own.start] for own in game.whole.role_slices]
    codes = whole.space.codes([step["x"][name] for name in whole.space.names], anywhere=True)
    x = game.space.values(game.reduced_codes(codes, whole.space.point(codes)))
    return (
        step
        | {"x": x}
        | {
            key: {role: step[key][first] for role, first in zip(game.names, firsts, strict=True)}
            for key in ("costs", "regret", "regret_bound")
        }
    )


def _assembled(
    plan: Plan,
    calls: Calls,
    trace: list[dict[str, Any]],
    estimate: Estimate,
    model: "Surrogate",
    outputs: Extras,
    set_aside: int,
    fallbacks: int,
) -> Result:
    game, final = plan.game, summary(plan.game, estimate)
    plausible = [estimate] if estimate.probability >= THRESHOLDS.listed or estimate.others else []
    equilibria = [{"status": e.status, **summary(game, e)} for e in [*plausible, *estimate.others]]
    # Asking twice without a result in between gives two estimates at one count.
    steps = {row["evaluations"]: row for row in [*trace, {"evaluations": calls.spent, **final}]}
    actions, mixed = estimate.actions and _action_values(game, estimate.actions), estimate.mixed
    if plan.on_grid and plan.at is None:
        actions = _action_values(game, plan.actions)
        profile = plan.grid.nearest(game.space.encode(estimate.codes[None]))[0][0]
        pure = zip(plan.grid.shape, profile, strict=True)
        mixed = estimate.mixed or [np.bincount([k], [1.0], count) for count, k in pure]
    constraints = constraint_records(game, estimate)
    facts = {
        "format": FORMAT,
        "status": estimate.status,
        "note": estimate.note,
        **final,
        "tolerance": None if estimate.tolerance is None else _by_player(game, estimate.tolerance),
        "replies": {  # of each role's first player: a thousand would fill a million values
            game.names[i]: {
                "gain": estimate.replies[i].gain,
                "x": game.space.values(estimate.replies[i].codes),
            }
            for i in (own.start for own in game.role_slices)
        },
        "outputs": outputs,
        "constraints": constraints,
        "equilibria": equilibria,
        "evaluations": calls.spent,
        "failures": len(calls.failed),
        "imported": len(calls.imported),
        "set_aside": set_aside,
        "fallbacks": fallbacks,
        "equilibrium": plan.options.equilibrium,
        "scope": plan.options.scope,
        "method": plan.method if plan.at is None else "verify",
        "seed": plan.options.seed,
        "versions": versions(),
    }
    if estimate.mixed is not None and actions is not None:
        facts["actions"] = _listed(game, actions)
    return Result(
        x=game.space.array(estimate.codes),
        costs=estimate.costs * game.signs,
        status=estimate.status,
        probability=estimate.probability,
        regret=estimate.regret,
        regret_bound=estimate.bound,
        local_bound=estimate.local_bound,
        tolerance=estimate.tolerance,
        note=estimate.note,
        replies=replies_table(game, estimate.replies),
        constraints=pd.DataFrame(constraints, columns=CONSTRAINT_COLUMNS, dtype=object).astype(
            dict.fromkeys(CONSTRAINT_COLUMNS[2:], float)
        ),
        outputs=outputs,
        evaluations=evaluations_table(plan, calls),
        trace=estimates_table(game, "evaluations", list(steps.values())),
        equilibria=estimates_table(game, "status", equilibria),
        actions=actions,
        mixed=mixed,
        reactions=reactions_table(plan.reduced.game, estimate.curves),
        fallbacks=fallbacks,
        _plan=plan,
        _model=model,
        _facts=facts,
    )
