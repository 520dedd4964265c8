"""A study and a result, as text for the terminal."""

import textwrap
from typing import TYPE_CHECKING

from nashbo.base import limits
from nashbo.base.errors import NashboError, listing
from nashbo.frontend.report.display import equilibrium_rows, sweep_rows, welfare_rows
from nashbo.frontend.report.remarks import remarks
from nashbo.frontend.report.wording import (
    constraint_rows,
    goal_label,
    on_one_line,
    output_rows,
    player_rows,
    printable,
    reply_rows,
    role_label,
    shown_values,
    tally,
    verdict,
)
from nashbo.frontend.study.study import Study
from nashbo.game.calls import Call
from nashbo.game.constraints import name_hint
from nashbo.game.game import Game
from nashbo.game.player import action_count
from nashbo.game.variables import Choice, Integer, Variable

if TYPE_CHECKING:
    from nashbo.run.result import Result

_MOST_ROWS = 42  # of one table


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def describe_result(result: "Result", ending: str) -> str:
    lines = [f"Status: {result.status}", *textwrap.wrap(f"{verdict(result)} {result.note}", 96), ""]
    lines += [*aligned(player_rows(result)), ""]
    if said := remarks(result):
        lines += [*textwrap.wrap(said, 96), ""]
    tables = sweep_rows, reply_rows, constraint_rows, output_rows, equilibrium_rows, welfare_rows
    for rows in (table(result) for table in tables):
        if len(rows) > 1:
            lines += [*aligned([[*map(on_one_line, row)] for row in rows[:_MOST_ROWS]]), ""]
            lines[-1:] = ["  The report has more rows.", ""][len(rows) <= _MOST_ROWS :]
    return "\n".join([*lines, f"{tally(result)} {ending}"])


def describe_call(game: Game, call: Call) -> str:
    values = shown_values(game, game.space.values(call.codes))
    point = listing(f"{k}={v}" for k, v in values.items())
    if call.costs is None:
        return f"Call {call.number}, at {point}."
    costs = zip(game.names, (call.costs * game.signs).tolist(), strict=True)
    rows = [[f"cost of {name}", repr(cost)] for name, cost in costs]
    rows = (
        rows
        if len(rows) <= limits.PLAYERS
        else [*rows[: limits.PLAYERS // 2], ["...", ""], rows[-1]]
    )
    rows += [[printable(name), printable(value)] for name, value in call.extras.items()]
    return "\n".join([f"Call {call.number}, at {point}, gave:", *aligned(rows)])


def _as_read(variable: Variable) -> str:
    if isinstance(variable, Choice):
        return f"one of {listing(map(printable, map(repr, variable.values)))}"
    if variable.min == variable.max:
        return f"fixed at {variable.min:.15g}"
    kind = "whole numbers from " * isinstance(variable, Integer)
    step = f", in steps of {variable.step:.15g}" if variable.step else ""
    scale = ", on a log scale" * getattr(variable, "log", False)
    return f"{kind}{variable.min:.15g} to {variable.max:.15g}{step}{scale}"


def _variable_rows(game: Game) -> list[list[str]]:
    rows = [["variable", "values"]]
    for space in [
        *(role._space for role in game.roles),
        *([game.sweep.space] if game.sweep else []),
    ]:
        for name, variable in space.declared.items():
            members = space.groups.get(name, [name])
            rows.append([" to ".join(dict.fromkeys([members[0], members[-1]])), _as_read(variable)])
    return rows


def describe_study(study: Study) -> str:
    plan = study.load_simulator()[0] if study.simulator else study.plan
    earlier, options, game = study.earlier_evaluations(plan), plan.options, plan.game
    rows = [["player", "goal", "actions", "variables"]]
    for player in game.roles:
        actions = f"{action_count(player):,}" if plan.keeps_to_actions(player) else "any"
        rows.append([role_label(player), goal_label(player), actions, ", ".join(player.variables)])
    for row in earlier:
        if row.fault and row.call is None:
            raise NashboError(row.fault)
    size = f"{plan.profiles:,} profiles" if plan.on_grid else "searched without a grid"
    known = len({row.codes.tobytes() for row in earlier})
    design = min(max(0, plan.initial - known), (plan.on_grid and plan.profiles) or plan.initial)
    design = 0 if plan.uses_differences else min(design * options.replicates, options.budget)
    noise = "none" if not any(sd != 0 for sd in plan.noise) else "known"
    lines = [
        f"{study.path} is valid.",
        "",
        *aligned(rows),
        "",
        *aligned(_variable_rows(game)),
        "",
        f"Game:   {len(game.players)} players, {len(game.space.names)} variables, {size}",
        f"Search: {plan.method}, for the {options.equilibrium} solution",
        f"Noise:  {'estimated' if None in plan.noise else noise}",
        f"Calls:  at most {options.budget}: {design} for the initial design, then up to "
        f"{options.budget - design}, {plan.at_once} at a time",
    ]
    if (tolerance := options.tolerance) is not None:
        each = zip(game.roles, tolerance, strict=True) if isinstance(tolerance, list) else ()
        stated = listing(f"{value} for {role.name}" for role, value in each) or tolerance
        stated = f"a tolerance of {stated}" if options.states_tolerance else "the default tolerance"
        lines.insert(-1, f"Stop:   at {stated}")
    if game.sweep:
        lines.insert(
            -1, f"Sweep:  {len(game.sweep.rows)} rows, over {listing(game.sweep.space.names)}"
        )
    if options.all_equilibria:
        lines.insert(-1, "Scope:  every equilibrium that the model allows")
    if options.scope == "local":
        lines.insert(-1, "Scope:  moves within a tenth of each range")
    if plan.start is not None:
        start = shown_values(game, game.space.values(plan.start)).items()
        lines.insert(-1, "Start:  " + ", ".join(f"{k}={printable(v)}" for k, v in start))
    if options.replicates > 1:
        lines.append(f"        {options.replicates} replicates at each point")
    if earlier:
        lines.append(f"Data:   {len(earlier)} earlier evaluations, which the budget does not count")
    if design == options.budget:
        lines.append("The initial design takes the whole budget. Raise budget, or lower initial.")
    for constraint in game.all_constraints:
        kind = f"learnt from {', '.join(constraint.outputs)}" if constraint.outputs else "known"
        lines.append(f"Limit:  {printable(constraint.text)} ({kind})")
        for name in set(constraint.outputs) - {*game.names, *game.cost_names}:
            if hint := name_hint(name, game.space):
                lines.append(f"        {name} is no variable, so it must be an output. {hint}")
    if study.executor:
        where = f"Dask at {study.executor.dask}" if study.executor.dask else "a SLURM job each"
        lines.append(f"Where:  {where}")
    if study.simulator and (version := study.simulator.spec.version):
        lines.append(f"Model:  version {printable(version)}; its files are not tracked")
    elif files := study.simulator and study.simulator.files:
        more = f" and {len(files) - 12} more" if len(files) > 12 else ""
        lines.append(f"Files:  {', '.join(file.name for file in files[:12])}{more} (tracked)")
    if study.simulator is None:
        lines.append("There is no simulator, so use nashbo ask and nashbo tell.")
    return "\n".join(lines)
