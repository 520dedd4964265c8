"""Measure an installed GPGame, and keep the figures in workflow/reference.

python -m benchmarks.gpgame iteration     one iteration on each problem, from the same data
python -m benchmarks.gpgame p1 SEED...    whole runs on P1, from the same initial designs
python -m benchmarks.gpgame estimates     its estimates from the calls in results/paper
"""

import sys
from collections.abc import Callable
from pathlib import Path

from benchmarks.gpgame.iteration import iterations
from benchmarks.gpgame.runs import estimates, p1_runs
from benchmarks.storing import Rows, report

COMMANDS: dict[str, Callable[..., Rows]] = {
    "iteration": iterations,
    "p1": p1_runs,
    "estimates": estimates,
}


def main(command: str = "", *arguments: str) -> None:
    if command not in COMMANDS:
        sys.exit(__doc__)
    report(COMMANDS[command](*arguments), Path(f"workflow/reference/gpgame_{command}.json"))


if __name__ == "__main__":
    main(*sys.argv[1:])
