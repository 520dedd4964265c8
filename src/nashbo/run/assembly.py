"""Putting a result together from a run's journal and its final estimate."""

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
    history = {
        "set_aside": calls_set_aside(journal.file.folder),
        "fallbacks": fallbacks,
        "kept_changes": list(journal.kept),
    }
    result = _assembled(plan, journal.calls, journal.trace, estimate, model, history)
    outcomes = (journal.evaluation(call).outcome for call in journal.calls.all if call.ended)
    result._files = [file for outcome in outcomes for file in files_among(outcome.outputs)]
    if isinstance(game := plan.reduced.game, RoleGame) and estimate.by_role:
        calls, trace = game.reduced_calls(journal.calls), [_reduced(game, s) for s in journal.trace]
        result._by_role = _assembled(plan.reduced, calls, trace, estimate.by_role, model, history)
    return result


def _reduced(game: RoleGame, step: Facts) -> Facts:
    """A row of the trace, for one player of each role."""
    whole, firsts = game.whole, [game.whole.names[own.start] for own in game.whole.role_slices]
    codes = whole.space.codes([step["x"][name] for name in whole.space.names], anywhere=True)
    reduced = {
        key: {role: step[key][first] for role, first in zip(game.names, firsts, strict=True)}
        for key in ("costs", "regret", "regret_bound")
    }
    x = game.space.values(game.reduced_codes(codes, whole.space.point(codes)))
    return step | reduced | {"x": x}


def _assembled(
    plan: Plan,
    calls: Calls,
    trace: list[Facts],
    estimate: Estimate,
    model: "Surrogate",
    history: Facts,
) -> Result:
    game, last = plan.game, {"evaluations": calls.spent, **summary(plan.game, estimate)}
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
        trace=tables.estimates_table(game, "evaluations", [*steps.values()]),
        reactions=tables.reactions_table(plan.reduced.game, estimate.curves),
        sweep=tables.sweep_table(game, estimate.rows),
        _source=(plan, model),
    )
    # The file has neither the arrays' types, nor the parts that are too long to store.
    result.x = game.space.array(estimate.codes)
    result.actions = estimate.actions and action_values(game, estimate.actions)
    replies = ({"gain": own.gain, "x": game.space.values(own.codes)} for own in estimate.replies)
    result.replies = tables.replies_table(game, dict(zip(game.names, replies, strict=True)))
    if has_grid:
        profile = plan.grid.nearest(game.space.encode(estimate.codes[None]))[0][0]
        pure = zip(plan.grid.shape, profile, strict=True)
        result.mixed = estimate.mixed or [np.bincount([k], [1.0], count) for count, k in pure]
        result.actions = action_values(game, plan.actions)
    return result
