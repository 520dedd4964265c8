"""Putting a result together from a run's journal and its final estimate."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from nashbo.game.calls import Calls
from nashbo.game.plan import Plan
from nashbo.game.roles import RoleGame
from nashbo.run import tables
from nashbo.run.facts import Facts, action_values, final_facts, listed, summary, versions
from nashbo.run.result import Result
from nashbo.run.storage.journal import Journal
from nashbo.run.storage.journal_file import FORMAT, calls_set_aside
from nashbo.simulator.outputs import files_among
from nashbo.solver.evidence.estimate import Estimate

if TYPE_CHECKING:
    from nashbo.model.surrogate import Surrogate


def build_result(
    plan: Plan, journal: Journal, estimate: Estimate, model: "Surrogate", fallbacks: int
) -> Result:
    """Return a run's result. With roles, `_by_role` holds the reduced game's result as well."""
    history = {
        "set_aside": calls_set_aside(journal.file.folder),
        "fallbacks": fallbacks,
        "kept_changes": list(journal.kept),
    }
    assemble = partial(_assemble, model=model, history=history)
    result = assemble(plan, journal.calls, journal.trace, estimate)
    outcomes = (journal.evaluation(call).outcome for call in journal.calls.all if call.ended)
    result._files = [file for outcome in outcomes for file in files_among(outcome.outputs)]
    game = plan.reduced.game
    if isinstance(game, RoleGame) and estimate.by_role:
        calls = game.reduced_calls(journal.calls)
        trace = [_reduced_step(game, step) for step in journal.trace]
        result._by_role = assemble(plan.reduced, calls, trace, estimate.by_role)
    return result


def _reduced_step(game: RoleGame, step: Facts) -> Facts:
    """Return a row of the trace in which each role's first player stands for the role."""
    whole = game.whole
    firsts = [whole.names[players.start] for players in whole.role_slices]
    codes = whole.space.codes([step["x"][name] for name in whole.space.names], anywhere=True)
    reduced = {
        key: {role: step[key][first] for role, first in zip(game.names, firsts, strict=True)}
        for key in ("costs", "regret", "regret_bound")
    }
    x = game.space.values(game.reduced_codes(codes, whole.space.point(codes)))
    return step | reduced | {"x": x}


def _assemble(
    plan: Plan,
    calls: Calls,
    trace: list[Facts],
    estimate: Estimate,
    model: "Surrogate",
    history: Facts,
) -> Result:
    """Return the result for the plan's game. `history` has further entries for result.json."""
    game = plan.game
    last = {"evaluations": calls.spent, **summary(game, estimate)}
    # Asking twice without a result in between gives two estimates at one count.
    steps = {row["evaluations"]: row for row in [*trace, last]}
    facts = {
        "format": FORMAT,
        **final_facts(plan, estimate),
        "evaluations": calls.spent,
        "failures": len(calls.failed),
        "imported": len(calls.imported),
        **history,
        "versions": versions(),
    }
    has_grid = plan.on_grid and plan.at is None
    if has_grid and estimate.mixed is not None:
        facts["actions"] = listed(game, action_values(game, plan.actions))
    result = Result._of(
        facts,
        game,
        evaluations=tables.evaluations_table(plan, calls),
        trace=tables.estimates_table(game, "evaluations", list(steps.values())),
        reactions=tables.reactions_table(plan.reduced.game, estimate.curves),
        sweep=tables.sweep_table(game, estimate.rows),
        _source=(plan if game.has_roles else plan.zoomed(model.zooms), model),
    )
    # result.json has neither the arrays' types, nor the parts that are too long to store.
    result.x = game.space.array(estimate.codes)
    result.actions = action_values(game, estimate.actions) if estimate.actions else None
    replies = {
        name: {"gain": reply.gain, "x": game.space.values(reply.codes)}
        for name, reply in zip(game.names, estimate.replies, strict=True)
    }
    result.replies = tables.replies_table(game, replies)
    if has_grid:
        profile = plan.grid.nearest(game.space.encode(estimate.codes[None]))[0][0]
        one_hot = [
            (np.arange(count) == action).astype(float)
            for count, action in zip(plan.grid.shape, profile, strict=True)
        ]
        result.mixed = estimate.mixed or one_hot
        result.actions = action_values(game, plan.actions)
    return result
