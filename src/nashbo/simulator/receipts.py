"""A call's outcome in a file of its own, which a resumed run takes in place of the call.

One is left by each call in another process, and by any that the journal has no room for.
A receipt lies in the run's folder of calls, and its files among the run's outputs.
"""

import json
from contextlib import suppress

from nashbo.base.files import write_whole
from nashbo.simulator.evaluator import Evaluator, Job
from nashbo.simulator.outcome import Outcome, as_record, from_record
from nashbo.simulator.outputs import OutputFile


def leave_receipt(job: Job, outcome: Outcome) -> bool:
    """Write the job's receipt, and return whether that worked. A node may not see the folder."""
    if job.receipt is None or not job.receipt.parents[1].is_dir():
        return False
    try:
        record = as_record(outcome.saved_in(job.receipt.parents[1]), job.wanted.players)
        write_whole(job.receipt, json.dumps(record).encode())
    except OSError:
        return False
    return True


def call_with_receipt(evaluator: Evaluator, job: Job) -> Outcome:
    outcome = evaluator(job)
    leave_receipt(job, outcome)
    return outcome


def receipt_of(job: Job) -> Outcome | None:
    """Return the outcome in the job's receipt, or None if the receipt is missing or damaged."""
    if job.receipt is None or not job.receipt.exists():
        return None
    with suppress(OSError, ValueError, KeyError):
        record = json.loads(job.receipt.read_text())
        folder = job.receipt.parents[1]
        return from_record(record, job.wanted.players, lambda name: OutputFile(name, folder))
    return None
