"""Replace the tracked copy of one config's tables, figures and report."""

import shutil
from pathlib import Path

from nashbo.experiments import start_job

job = start_job(globals())
source, target = Path(job.input[0]).parent, Path(job.params.target)
shutil.rmtree(target, ignore_errors=True)
for file in map(Path, job.input):
    copy = target / file.relative_to(source)
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(file, copy)
