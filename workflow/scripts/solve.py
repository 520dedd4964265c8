"""Run one method on one study, for one seed or several, as `nashbo solve` would."""

from pathlib import Path

from common.job import start_job
from nashbo.cli.endings import plain_errors
from nashbo.cli.solving import solve_study
from nashbo.study.study import Study

job = start_job(globals())
params = job.params
with plain_errors():
    for folder in dict.fromkeys(Path(file).parent for file in job.output):
        seed = int(folder.name.removeprefix("seed"))
        overrides = {**params.overrides[job.wildcards.method], "seed": seed}
        solver = params.solver if params.cheap else None
        study = Study(Path(job.input[0]), overrides)
        solve_study(study, folder, "restart", solver, report=not params.cheap)
