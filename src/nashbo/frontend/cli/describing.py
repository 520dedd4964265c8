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
from nashbo.game.plan import Plan
from nashbo.game.player import action_count
from nashbo.game.variables import Choice, Integer, Variable

if TYPE_CHECKING:
    from nashbo.run.result import Result

LINE_WIDTH = 96
_MOST_ROWS = 42  # of one table
_MOST_FILES = 12


def aligned(rows: list[list[str]]) -> list[str]:
    """Return a table as indented lines, with each column padded to one width."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def describe_result(result: "Result", ending: str) -> str:
    """Return the verdict, each table that has rows, and the count of calls followed by `ending`."""
    lines = [f"Status: {result.status}"]
    lines += [*textwrap.wrap(f"{verdict(result)} {result.note}", LINE_WIDTH), ""]
    lines += [*aligned(player_rows(result)), ""]
    if remark_text := remarks(result):
        lines += [*textwrap.wrap(remark_text, LINE_WIDTH), ""]
    tables = sweep_rows, reply_rows, constraint_rows, output_rows, equilibrium_rows, welfare_rows
    for rows in (table(result) for table in tables):
        if len(rows) > 1:
            lines += aligned([[on_one_line(cell) for cell in row] for row in rows[:_MOST_ROWS]])
            if len(rows) > _MOST_ROWS:
                lines.append("  The report has more rows.")
            lines.append("")
    return "\n".join([*lines, f"{tally(result)} {ending}"])


def describe_call(game: Game, call: Call) -> str:
    """Return a call's point and, unless the call failed, its costs and other outputs, as text."""
    values = shown_values(game, game.space.values(call.codes))
    point = listing(f"{k}={v}" for k, v in values.items())
    if call.costs is None:
        return f"Call {call.number}, at {point}."
    costs = zip(game.names, (call.costs * game.signs).tolist(), strict=True)
    rows = [[f"cost of {name}", repr(cost)] for name, cost in costs]
    if len(rows) > limits.PLAYERS:
        rows = [*rows[: limits.PLAYERS // 2], ["...", ""], rows[-1]]
    rows += [[printable(name), printable(value)] for name, value in call.extras.items()]
    return "\n".join([f"Call {call.number}, at {point}, gave:", *aligned(rows)])


def _allowed_values(variable: Variable) -> str:
    if isinstance(variable, Choice):
        return f"one of {listing(map(printable, map(repr, variable.values)))}"
    if variable.min == variable.max:
        return f"fixed at {variable.min:.15g}"
    kind = "whole numbers from " if isinstance(variable, Integer) else ""
    step = f", in steps of {variable.step:.15g}" if variable.step else ""
    scale = ", on a log scale" if variable.log else ""
    return f"{kind}{variable.min:.15g} to {variable.max:.15g}{step}{scale}"


def _variable_rows(game: Game) -> list[list[str]]:
    """Return a header and a row for each declared variable or swept parameter."""
    spaces = [role._space for role in game.roles]
    if game.sweep:
        spaces.append(game.sweep.space)
    rows = [["variable", "values"]]
    for space in spaces:
        for name, variable in space.declared.items():
            members = space.groups.get(name, [name])
            label = f"{members[0]} to {members[-1]}" if len(members) > 1 else members[0]
            rows.append([label, _allowed_values(variable)])
    return rows


def _design_calls(plan: Plan, known_points: int) -> int:
    """Return the calls that the initial design needs, if earlier data cover `known_points`."""
    if plan.uses_differences:
        return 0
    points = max(0, plan.initial - known_points)
    if plan.on_grid and plan.profiles:
        points = min(points, plan.profiles)
    return min(points * plan.options.replicates, plan.options.budget)


def _search_lines(plan: Plan) -> list[str]:
    """Return the lines that say what is sought, in what game, and when the search stops."""
    game, options = plan.game, plan.options
    size = f"{plan.profiles:,} profiles" if plan.on_grid else "searched without a grid"
    noise = "known" if any(sd != 0 for sd in plan.noise) else "none"
    lines = [
        f"Game:   {len(game.players)} players, {len(game.space.names)} variables, {size}",
        f"Search: {plan.method}, for the {options.equilibrium} solution",
        f"Noise:  {'estimated' if None in plan.noise else noise}",
    ]
    if options.tolerance is not None:
        amount = str(options.tolerance)
        if isinstance(options.tolerance, list):
            pairs = zip(game.roles, options.tolerance, strict=True)
            amount = listing(f"{value} for {role.name}" for role, value in pairs)
        stop = f"a tolerance of {amount}" if options.states_tolerance else "the default tolerance"
        lines.append(f"Stop:   at {stop}")
    if game.sweep:
        lines.append(f"Sweep:  {len(game.sweep.rows)} rows, over {listing(game.sweep.space.names)}")
    if options.all_equilibria:
        lines.append("Scope:  every equilibrium that the model allows")
    if options.scope == "local":
        lines.append("Scope:  moves within a tenth of each range")
    if plan.start is not None:
        start = shown_values(game, game.space.values(plan.start)).items()
        lines.append("Start:  " + ", ".join(f"{k}={printable(v)}" for k, v in start))
    return lines


def _simulator_lines(study: Study) -> list[str]:
    """Return the lines that say where calls run, and how a change of simulator is noticed."""
    lines = []
    if study.executor:
        where = f"Dask at {study.executor.dask}" if study.executor.dask else "a SLURM job each"
        lines.append(f"Where:  {where}")
    if study.simulator is None:
        lines.append("There is no simulator, so use nashbo ask and nashbo tell.")
    elif version := study.simulator.spec.version:
        lines.append(f"Model:  version {printable(version)}; its files are not tracked")
    elif names := [file.name for file in study.simulator.files]:
        more = f" and {len(names) - _MOST_FILES} more" if len(names) > _MOST_FILES else ""
        lines.append(f"Files:  {', '.join(names[:_MOST_FILES])}{more} (tracked)")
    return lines


def describe_study(study: Study) -> str:
    """Return what `nashbo check` prints: the study as it was read, and the calls it may make."""
    plan = study.load_simulator()[0] if study.simulator else study.plan
    game, options = plan.game, plan.options
    earlier = study.earlier_evaluations(plan)
    for row in earlier:
        if row.fault and row.call is None:
            raise NashboError(row.fault)
    rows = [["player", "goal", "actions", "variables"]]
    for player in game.roles:
        actions = f"{action_count(player):,}" if plan.keeps_to_actions(player) else "any"
        rows.append([role_label(player), goal_label(player), actions, ", ".join(player.variables)])
    design = _design_calls(plan, known_points=len({row.codes.tobytes() for row in earlier}))
    lines = [
        f"{study.path} is valid.",
        "",
        *aligned(rows),
        "",
        *aligned(_variable_rows(game)),
        "",
        *_search_lines(plan),
        f"Calls:  at most {options.budget}: {design} for the initial design, then up to "
        f"{options.budget - design}, {plan.at_once} at a time",
    ]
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
    return "\n".join(lines + _simulator_lines(study))
