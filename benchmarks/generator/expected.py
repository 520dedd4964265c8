"""The kinds of game on which `found` is known to be unreliable. A crash is never expected."""

from benchmarks.generator.oracle import MISSED_MINIMUM
from benchmarks.generator.trial import Trial


def expected_failure(trial: Trial) -> str | None:
    """The known limit that explains the trial's fault, if there is one."""
    if trial.fault and trial.fault.kind == MISSED_MINIMUM:
        return "Among several local minima, a few distant calls can all miss the deepest."
    return None
