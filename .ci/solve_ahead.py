"""Solve and score, in one process, what the smoke workflow still lacks.

These are the calls of the workflow's solve.py and score.py. As jobs, they would spend most of their
time on imports.
"""

from pathlib import Path

from common.catalogue import ROLES
from nashbo.experiments import load_config, read_config, score_runs, solve_runs, source_digests

path = Path("config/smoke.yaml")
config, (solver, _) = load_config(read_config(path), path, ROLES), source_digests()
out = Path("results", config.name)
for experiment in config.experiments:
    runs = []
    for method, overrides in experiment.overrides_by_method().items():
        folder = out / "runs" / experiment.name / method
        files = [str(folder / f"seed{seed}/result.json") for seed in experiment.seed_list]
        runs += files
        if not all(Path(file).exists() for file in files):
            print(f"Solving {experiment.name} by {method}", flush=True)
            version = solver if experiment.cheap else None
            solve_runs(experiment.study, overrides, files, version, experiment.on_change)
    if not (scores := out / f"scores/{experiment.name}.json").exists():
        print(f"Scoring {experiment.name}", flush=True)
        score_runs(experiment.model_dump(exclude={"resources", "threads"}), runs, str(scores))
