"""The README's picture: the answer to a small study, as a user's own report draws it."""

from pathlib import Path

import nashbo
from benchmarks.storing import PUBLISHED
from nashbo import plots
from nashbo.frontend.study.study import Study
from nashbo.run.loop import drive
from nashbo.run.run import Run


def solved(study: Path) -> nashbo.Result:
    plan, evaluator, fingerprint = Study(study, {}).load_simulator()
    with Run(plan, None, fingerprint) as run:
        return drive(run, evaluator)


if __name__ == "__main__":
    plots.sweep(solved(Path("config/studies/fees.yaml"))).savefig(PUBLISHED / "study.png", dpi=110)
