"""A call in another process leaves its outcome on disk, in case nashbo is not there to get it."""

import json
from contextlib import suppress

from nashbo.base.errors import NashboError
from nashbo.base.files import write_atomically
from nashbo.evaluators.evaluator import Evaluator, Job
from nashbo.evaluators.outcome import Outcome, as_record, from_record


def call_with_receipt(evaluator: Evaluator, job: Job) -> Outcome:
    outcome = evaluator(job)
    if job.receipt and job.receipt.parent.is_dir():  # another machine may not see the folder
        with suppress(NashboError):
            write_atomically(job.receipt, json.dumps(as_record(outcome, job.wanted.players)))
    return outcome


def receipt_of(job: Job) -> Outcome | None:
    if job.receipt is None or not job.receipt.exists():
        return None
    with suppress(OSError, ValueError, KeyError):
        return from_record(json.loads(job.receipt.read_text()), job.wanted.players)
    return None
