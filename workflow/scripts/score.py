"""Score every run of one experiment, at each step of its trace."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from common.experiment import Experiment
from common.job import start_job
from common.judges import Judge, Verdict, judge_for
from nashbo.cli.endings import plain_errors
from nashbo.journal import NAME, read_records
from nashbo.searches.plan import Plan

_CURVE_POINTS = 30  # the true regret is dear to compute, so a long trace is thinned


def largest(values: Any, spread: Any = 1.0) -> float | None:
    return None if values is None or spread is None else float((values / spread).max())


def judge_trace(trace: list[dict[str, Any]], judge: Judge, thin: bool) -> dict[int, Verdict]:
    """Every step of the final streak of successes is judged, however long the trace."""
    stride = -(-len(trace) // _CURVE_POINTS) if thin else 1
    verdicts, seen, in_streak = {}, dict[str, Verdict](), True
    for step in reversed(range(len(trace))):
        if in_streak or step % stride == 0:
            key = repr((trace[step]["x"], trace[step].get("mixed")))
            verdicts[step] = seen[key] = seen.get(key) or judge(trace[step])
            in_streak = in_streak and bool(verdicts[step].success)
    return dict(sorted(verdicts.items()))


def score(experiment: Experiment, plan: Plan, judge: Judge, folder: Path) -> dict[str, Any]:
    result = json.loads((folder / "result.json").read_text())
    rounds = [r for r in read_records(folder / NAME)[0] if r["kind"] == "ask" and r["estimate"]]
    trace = [*(r["estimate"] for r in rounds), result]
    verdicts = judge_trace(trace, judge, thin=not plan.on_grid and plan.method != "fixed_point")
    last = verdicts[len(trace) - 1]
    hits = [step for step, verdict in verdicts.items() if verdict.success]
    settled = 1 + max(set(verdicts) - set(hits), default=-1) if last.success else None

    def bound(estimate: dict[str, Any]) -> Any:
        values = list(estimate["regret_bound"].values())
        return None if None in values else np.array(values)

    covered = None
    if last.own_regret is not None:  # with room for the rounding of the truth itself
        covered = bool((last.own_regret <= bound(result) + 1e-12 * judge.spread).all())
    seconds = [r["seconds"] for r in rounds if plan.method != "fixed_point"]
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
        "relative_regret": largest(last.regret, judge.spread),
        "grid_regret": largest(last.own_regret) if plan.on_grid else None,
        "regret_bound": largest(bound(result)),
        "relative_bound": largest(bound(result), judge.spread),
        "covered": covered,
        "failures": result["failures"],
        "equilibrium": plan.options.equilibrium,
        "variables": len(plan.game.space.names),
        "initial": plan.initial,
        "batch": plan.options.batch,
        "role": experiment.role,
        "equilibria": len(result["equilibria"]),
        "x": list(result["x"].values()),
        "costs": None if last.costs is None else (last.costs * plan.game.signs).tolist(),
        "errors": None if last.errors is None else last.errors.tolist(),
        "curve": [
            {
                "evaluations": trace[step]["evaluations"],
                "regret": largest(verdict.regret),
                "relative_regret": largest(verdict.regret, judge.spread),
                "regret_bound": largest(bound(trace[step])),
                "costs": None if verdict.costs is None else verdict.costs.tolist(),
            }
            for step, verdict in verdicts.items()
        ],
    }


job = start_job(globals())
with plain_errors():
    experiment = Experiment(**job.params.experiment)
    named = experiment.true_costs()
    function = named.load() if named else None
    runs = []
    for folder in dict.fromkeys(Path(file).parent for file in job.input.runs):
        plan = experiment.load(folder.parent.name, int(folder.name.removeprefix("seed"))).plan
        runs.append(score(experiment, plan, judge_for(plan, experiment.truth, function), folder))
    scores = {"experiment": job.params.experiment, "runs": runs}
    Path(job.output[0]).write_text(json.dumps(scores))
