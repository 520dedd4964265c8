"""The start of every script."""

import os
import sys
from typing import Any


def start_job(namespace: dict[str, Any]) -> Any:
    """Send all output to the job's log, and return the job that Snakemake put in the globals."""
    job = namespace["snakemake"]
    descriptor = os.open(job.log[0], os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o644)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(descriptor, stream.fileno())
    return job
