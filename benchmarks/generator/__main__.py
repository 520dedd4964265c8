"""Run nashbo on many generated games, and print each failure as a script that repeats it."""

import argparse
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context

from benchmarks.generator.games import generate
from benchmarks.generator.scripts import script
from benchmarks.generator.traits import draw
from benchmarks.generator.trial import Trial, trial


def _heading(ended: Trial) -> str:
    assert ended.fault
    return " ".join(f"Game {ended.traits.seed}: {': '.join(ended.fault)}".split())


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.generator", description=__doc__)
    parser.add_argument("games", type=int, nargs="?", default=200, help="how many (200)")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first (0)")
    parser.add_argument("--cores", type=int, default=os.cpu_count(), help="to use (all)")
    given = parser.parse_args()
    if min(given.games, given.cores, given.first + 1) < 1:
        parser.error("give at least 1 for games and --cores, and at least 0 for --first")

    os.environ["OMP_NUM_THREADS"] = "1"
    trials = list[Trial]()
    pool = ProcessPoolExecutor(given.cores, get_context("spawn"))
    try:
        seeds = range(given.first, given.first + given.games)
        for future in as_completed([pool.submit(trial, draw(seed)) for seed in seeds]):
            trials.append(ended := future.result())
            print(
                f"{len(trials)}/{given.games}  {ended.status} in {ended.seconds:.0f} s  "
                f"{ended.traits}",
                file=sys.stderr,
            )
            if ended.fault:
                print(f"# {_heading(ended)}\n{script(generate(ended.traits))}", flush=True)
    except KeyboardInterrupt:
        print("# Stopped early.")
    finally:
        pool.shutdown(cancel_futures=True)

    statuses = Counter(ended.status for ended in trials)
    failures = sum(ended.fault is not None for ended in trials)
    print(f"# {len(trials)} games: {', '.join(f'{n} {s}' for s, n in statuses.most_common())}.")
    print(f"# {len(trials) - failures} passed, {failures} failed.")
    return int(failures > 0 or len(trials) < given.games)


if __name__ == "__main__":
    sys.exit(main())
