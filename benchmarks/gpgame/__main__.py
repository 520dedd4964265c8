"""Measure an installed GPGame, and keep the figures in workflow/reference.

python -m benchmarks.gpgame iteration     one iteration on each problem, from the same data
python -m benchmarks.gpgame p1 SEED...    whole runs on P1, from the same initial designs
python -m benchmarks.gpgame estimates     its estimates from the calls in results/paper
"""

import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from benchmarks.gpgame.iteration import iterations
from benchmarks.gpgame.runs import estimates, p1_runs

COMMANDS: dict[str, Callable[..., Iterator[tuple[str, Any]]]] = {
    "iteration": iterations,
    "p1": p1_runs,
    "estimates": estimates,
}


def main(command: str = "", *arguments: str) -> None:
    if command not in COMMANDS:
        sys.exit(__doc__)
    file = Path(f"workflow/reference/gpgame_{command}.json")
    for name, figures in COMMANDS[command](*arguments):
        stored = (json.loads(file.read_text()) if file.exists() else {}) | {name: figures}
        lines = (f"{json.dumps(key)}: {json.dumps(stored[key])}" for key in sorted(stored))
        file.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        print(name, {key: value for key, value in figures.items() if key != "gpgame"}, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
