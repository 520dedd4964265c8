"""The kinds of game on which `found` is known to be unreliable. A crash is never expected."""

from benchmarks.generator.costs import MINIMA
from benchmarks.generator.oracle import WRONG_FOUND
from benchmarks.generator.trial import Trial


def expected_failure(trial: Trial) -> str | None:
    """The known limit that explains the trial's fault, if there is one."""
    if trial.fault and trial.fault.kind == WRONG_FOUND and trial.traits.shape in MINIMA:
        return "Among several local minima, a few distant calls can all miss the deepest."
    return None
