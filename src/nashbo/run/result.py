"""What a run returns, and the files that hold it."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nashbo.base import limits
from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError
from nashbo.base.files import write_atomically
from nashbo.base.lazy import by_path
from nashbo.game.calls import Extras
from nashbo.game.plan import Plan
from nashbo.run import tables
from nashbo.run.facts import Facts
from nashbo.run.storage.columns import Names, csv_text
from nashbo.simulator.outputs import OutputFile
from nashbo.solver.finite_games.nfg import nfg_text

if TYPE_CHECKING:
    from nashbo.model.surrogate import Surrogate

TABLES = ("reactions", "sweep", "evaluations", "trace")  # each is stored as NAME.csv


def _values(rows: list[Any]) -> Array:
    """Return the values as an array of floats, or of objects if any is a string or a boolean."""
    is_mixed = any(isinstance(value, str | bool) for value in np.array(rows, object).flat)
    return np.array(rows, object if is_mixed else float)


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
    intervals: pd.DataFrame
    welfare: pd.DataFrame | None
    equilibria: pd.DataFrame
    actions: list[Array] | None
    mixed: list[Array] | None
    fallbacks: int
    kept_changes: list[str]
    _facts: Facts
    _names: Names
    evaluations: pd.DataFrame
    trace: pd.DataFrame
    reactions: pd.DataFrame | None = None
    sweep: pd.DataFrame | None = None
    _source: tuple[Plan, "Surrogate"] | None = field(default=None, kw_only=True)  # unless loaded
    _files: list[OutputFile] = field(default_factory=list, kw_only=True)  # that the calls name
    _by_role: "Result | None" = None  # of the reduced game, which the model is of

    @classmethod
    def _of(cls, facts: Facts, names: Names, **other_fields: Any) -> "Result":
        """Build a result from the content of result.json and the fields that the file lacks."""

        def numbers(key: str) -> Array:
            """Return an entry's number for each player, with NaN where there is none."""
            by_player = facts[key] or dict.fromkeys(names.names)
            return np.array(list(by_player.values()), float)

        def arrays(key: str) -> list[Array] | None:
            return [_values(rows) for rows in facts.get(key, {}).values()] or None

        return cls(
            x=_values(list(facts["x"].values())),
            costs=numbers("costs"),
            status=facts["status"],
            probability=np.nan if facts["probability"] is None else facts["probability"],
            regret=numbers("regret"),
            regret_bound=numbers("regret_bound"),
            local_bound=numbers("local_bound"),
            tolerance=numbers("tolerance") if facts["tolerance"] else None,
            note=facts["note"],
            replies=tables.replies_table(names, facts["replies"]),
            constraints=tables.constraints_table(facts["constraints"]),
            outputs=facts["outputs"],
            intervals=tables.intervals_table(facts["intervals"]),
            welfare=tables.intervals_table(facts["welfare"]) if facts["welfare"] else None,
            equilibria=tables.equilibria_table(names, facts["equilibria"]),
            actions=arrays("actions"),
            mixed=arrays("mixed"),
            fallbacks=facts["fallbacks"],
            kept_changes=facts["kept_changes"],
            _facts=facts,
            _names=names,
            **other_fields,
        )

    @property
    def _run(self) -> tuple[Plan, "Surrogate"]:
        """The run's plan and model. A result that was loaded from files has neither."""
        if self._source is None:
            raise NashboError(
                "A loaded result has no model to draw or export. Open its report.html, or call "
                "solve again with the same `out` and budget, which makes no new call."
            )
        return self._source

    @property
    def _plan(self) -> Plan:
        return self._run[0]

    @property
    def _model(self) -> "Surrogate":
        return self._run[1]

    @property
    def _shown(self) -> "Result":
        """The result that reports show, in which one player stands for each role."""
        return self._by_role or self

    def __repr__(self) -> str:
        facts = self._shown._facts
        return (
            f"Result(status={self.status!r}, x={facts['x']}, costs={facts['costs']}, "
            f"regret_bound={facts['regret_bound']}, evaluations={facts['evaluations']})"
        )

    def _repr_html_(self) -> str:
        return str(by_path("frontend.report.display:as_html")(self))

    def save(self, folder: str | Path) -> None:
        """Write result.json, the tables as CSV files, and the output files that the calls name."""
        for file in self._files:
            if not Path(folder, file.name).exists():
                write_atomically(Path(folder, file.name), file.content())
        for name in TABLES:
            if (table := getattr(self, name)) is not None:
                write_atomically(Path(folder, f"{name}.csv"), csv_text(table))
            elif Path(folder, "result.json").exists():  # then the table is an earlier result's
                Path(folder, f"{name}.csv").unlink(missing_ok=True)
        write_atomically(Path(folder, "result.json"), json.dumps(self._facts, indent=2) + "\n")

    def save_nfg(self, path: str | Path) -> None:
        """Write the posterior mean game for Gambit. Costs are negated: its players maximise."""
        game = self._plan.game
        check_exportable(self._plan)
        means, is_usable = self._model.tables(self._plan.grid)
        if not is_usable.all():
            raise NashboError(
                "An .nfg file needs payoffs at every profile, and the simulator fails at some. "
                "Mend it there, or leave those actions out."
            )
        labels = [
            [", ".join(f"{k}={v}" for k, v in space.values(row).items()) for row in actions]
            for space, actions in zip(game.spaces, self._plan.actions, strict=True)
        ]
        costs = self._model.in_cost_units(means.T).T
        write_atomically(Path(path), nfg_text(costs, game.names, labels))


def check_exportable(plan: Plan) -> None:
    """Raise a NashboError unless the plan's game can be written as a Gambit .nfg file."""
    if plan.game.has_roles or plan.game.leader is not None:
        raise NashboError("An .nfg file has no roles and no leader. Remove count and leads.")
    if plan.game.all_constraints:
        raise NashboError("An .nfg file has no constraints. Remove them, or export no file.")
    if plan.game.sweep:
        raise NashboError("An .nfg file holds one game. Remove sweep, and fix its parameters.")
    if plan.profiles is None:
        raise NashboError("Only a finite game fits an .nfg file. Give every player actions.")
    limits.enforce(
        plan.profiles, limits.EXPORTED_PROFILES, "profiles to export", "Use fewer actions."
    )
