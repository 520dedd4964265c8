"""Scoring every run of one experiment, at each step of its trace."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from nashbo.base.errors import NashboError
from nashbo.base.exits import plain_errors
from nashbo.experiments.experiment import Experiment, Truth
from nashbo.experiments.job import run_folders
from nashbo.experiments.scorers import TIE, Score, Scorer, scorer_for
from nashbo.experiments.true_outputs import TrueOutputs
from nashbo.game.plan import Plan
from nashbo.run.storage.journal_file import NAME, read_records
from nashbo.solver.evidence.verdict import FOUND

_CURVE_POINTS = 30  # the true regret is dear to compute, so a long trace is thinned


def largest(values: Any, spread: Any = 1.0) -> float | None:
    """Return max(values / spread), or None if either is unknown."""
    return None if values is None or spread is None else float((values / spread).max())


def _bounds(estimate: dict[str, Any]) -> Any:
    """Return the array of an estimate's regret bounds, or None if any player has no bound."""
    values = list(estimate["regret_bound"].values())
    return None if None in values else np.array(values)


def score_trace(
    trace: list[dict[str, Any]], scorer: Scorer, thin: bool, every: int
) -> dict[int, Score]:
    """Return the scores of a trace's estimates, by step, at least `every` calls apart.

    With `thin`, about `_CURVE_POINTS` steps are scored before the final streak of successes.
    """
    stride = math.ceil(len(trace) / _CURVE_POINTS) if thin else 1
    scores = {}
    cache: dict[str, Score] = {}
    in_streak = True
    last_scored_at = np.inf
    for step, estimate in reversed(list(enumerate(trace))):
        is_due = every == 1 or last_scored_at - estimate["evaluations"] >= every
        if is_due and (in_streak or step % stride == 0):
            last_scored_at = estimate["evaluations"]
            key = repr((estimate["x"], estimate.get("mixed"), estimate.get("actions")))
            if key not in cache:
                cache[key] = scorer(estimate)
            scores[step] = cache[key]
            in_streak = in_streak and bool(scores[step].success)
    return dict(sorted(scores.items()))


def _against_answers(truth: Truth | None, plan: Plan, result: dict[str, Any]) -> dict[str, Any]:
    """Return the distance to the nearest known answer, in the unit cube's max norm, and the
    greatest relative error of a multiplier. Each is None if the truth does not tell."""
    space = plan.game.space
    distance = error = None
    if truth and truth.answers:
        point = space.point(space.read(result["x"]))
        answers = [space.point(space.read(x)) for x in truth.answers]
        distance = min(float(np.abs(answer - point).max()) for answer in answers)
    if truth and truth.multipliers:
        estimated = np.array([row["multiplier"] for row in result["constraints"]], float)
        sizes = np.abs(truth.multipliers)
        scales = np.where(sizes > 0, sizes, sizes.max() or 1)
        errors = np.abs(estimated - truth.multipliers) / scales
        error = float(np.nan_to_num(errors, nan=1).max())
    return {"distance": distance, "multiplier_error": error}


def score(experiment: Experiment, plan: Plan, scorer: Scorer, folder: Path) -> dict[str, Any]:
    """Return the record of the run in a folder: its row of runs.csv, and its curve of regrets."""
    result = json.loads((folder / "result.json").read_text())
    rounds = [r for r in read_records(folder / NAME)[0] if r["kind"] == "ask" and r["estimate"]]
    trace = [*(r["estimate"] for r in rounds), result]
    fallbacks = result.get("fallbacks", 0)
    if fallbacks and experiment.cheap:
        raise NashboError(
            f"The run in {folder} met {fallbacks} numerical failures, so it does not measure the "
            "method. Its log has their causes. Please report them. Without cheap, it is scored."
        )
    every = experiment.truth.every if experiment.truth else 1
    thin = not plan.on_grid and not plan.uses_differences
    scores = score_trace(trace, scorer, thin, every)
    last = scores[len(trace) - 1]
    hits = [step for step, scored in scores.items() if scored.success]
    last_miss = max(set(scores) - set(hits), default=-1)
    settled = min((step for step in hits if step > last_miss), default=None)
    covered = past_tolerance = None
    if last.search_regret is not None:  # with room for the rounding of the truth itself
        covered = bool((last.search_regret <= _bounds(result) + 1e-12 * scorer.spread).all())
        allowed = np.array(list(result["tolerance"].values())) if result.get("tolerance") else 0
        is_past = (last.search_regret > allowed + TIE * scorer.spread).any()
        past_tolerance = bool(is_past and result["status"] == FOUND)
    seconds = [] if plan.uses_differences else [r["seconds"] for r in rounds]
    return {
        "experiment": experiment.name,
        "method": plan.method,
        "seed": plan.options.seed,
        "evaluations": result["evaluations"],
        "evaluations_required": None if settled is None else trace[settled]["evaluations"],
        "success": last.success,
        "regret": largest(last.regret),
        "seconds_per_iteration": float(np.mean(seconds)) if seconds else None,
        "first_hit": trace[hits[0]]["evaluations"] if hits else None,
        "rounds_required": settled,
        "status": result["status"],
        "relative_regret": largest(last.regret, scorer.spread),
        "grid_regret": largest(last.search_regret) if plan.on_grid else None,
        "regret_bound": largest(_bounds(result)),
        "relative_bound": largest(_bounds(result), scorer.spread),
        "covered": covered,
        "past_tolerance": past_tolerance,
        "feasible": last.feasible,
        **_against_answers(experiment.truth, plan, result),
        "failures": result["failures"],
        "fallbacks": fallbacks,
        "set_aside": result.get("set_aside", 0),
        "surrogate": plan.options.surrogate,
        "equilibrium": plan.options.equilibrium,
        "variables": len(plan.game.space.names),
        "initial": plan.initial,
        "batch": plan.options.batch,
        "role": experiment.role,
        "held_out": experiment.held_out,
        "equilibria": len(result["equilibria"]),
        "grid_equilibria": scorer.grid_equilibria,
        "x": list(result["x"].values()),
        "costs": None if last.costs is None else (last.costs * plan.game.signs).tolist(),
        "errors": None if last.errors is None else last.errors.tolist(),
        "curve": [
            {
                "evaluations": trace[step]["evaluations"],
                "regret": largest(scored.regret),
                "relative_regret": largest(scored.regret, scorer.spread),
                "regret_bound": largest(_bounds(trace[step])),
                "costs": None if scored.costs is None else scored.costs.tolist(),
            }
            for step, scored in scores.items()
        ],
    }


@plain_errors()
def score_runs(settings: dict[str, Any], files: list[str], output: str) -> None:
    """Score the run in each file's folder, and write the settings and scores to a JSON file."""
    experiment = Experiment(**settings)
    named = experiment.true_costs()
    function = TrueOutputs(named.load(), experiment.load_any().game) if named else None
    runs = []
    for folder, seed in run_folders(files).items():
        plan = experiment.load(folder.parent.name, seed).plan
        runs.append(score(experiment, plan, scorer_for(plan, experiment.truth, function), folder))
    Path(output).write_text(json.dumps({"experiment": settings, "runs": runs}))
