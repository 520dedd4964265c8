"""The kinds of game on which `found` is known to be unreliable."""

from benchmarks.generator.trial import Trial


def expected_failure(trial: Trial) -> str | None:
    return None
