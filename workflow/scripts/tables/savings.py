"""The saving that the paper claims, against its own baseline and against a better one."""

from common.claims import savings
from nashbo.experiments import read_runs, start_job, write_table

job = start_job(globals())
write_table(list(savings(read_runs(job.input.scores))), job.output)
