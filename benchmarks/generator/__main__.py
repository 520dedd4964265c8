"""Run nashbo on many generated games, print each fault as a script, and count each field."""

import argparse
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context

from benchmarks.generator import tally
from benchmarks.generator.games import generate
from benchmarks.generator.scripts import script
from benchmarks.generator.traits import draw
from benchmarks.generator.trial import Trial, trial


def _print(ended: Trial) -> None:
    """A fault comes with its script. One miss of a 95% statement is no fault, and gets a line."""
    misses = {f.field: f for f in ended.findings[::-1] if f.holds is False}
    for finding in misses.values():
        line = f"Game {ended.traits.seed}: {finding.field}: {finding.detail}"
        print("#", *line.split(), file=sys.stdout if finding.is_certain else sys.stderr)
    if ended.faults:
        print(script(generate(ended.traits)), flush=True)


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.generator", description=__doc__)
    parser.add_argument("games", type=int, nargs="?", default=200, help="how many (200)")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first (0)")
    parser.add_argument("--cores", type=int, default=os.cpu_count(), help="to use (all)")
    parser.add_argument("--held-out", action="store_true", help="use the held-out textbook games")
    given = parser.parse_args()
    if min(given.games, given.cores, given.first + 1) < 1:
        parser.error("give at least 1 for games and --cores, and at least 0 for --first")

    os.environ["OMP_NUM_THREADS"] = "1"
    trials = list[Trial]()
    pool = ProcessPoolExecutor(given.cores, get_context("spawn"))
    try:
        seeds = range(given.first, given.first + given.games)
        games = [draw(seed, given.held_out) for seed in seeds]
        for future in as_completed([pool.submit(trial, game) for game in games]):
            trials.append(ended := future.result())
            print(
                f"{len(trials)}/{given.games}  {ended.status} in {ended.seconds:.0f} s  "
                f"{ended.traits}",
                file=sys.stderr,
            )
            _print(ended)
    except KeyboardInterrupt:
        print("# Stopped early.")
    finally:
        pool.shutdown(cancel_futures=True)

    statuses = Counter(ended.status for ended in trials)
    table = tally.counts(ended.findings for ended in trials)
    print(f"# {len(trials)} games: {', '.join(f'{n} {s}' for s, n in statuses.most_common())}.")
    print(*(f"# {line}" for line in tally.lines(table)), sep="\n")
    return int(bool(tally.failing(table)) or len(trials) < given.games)


if __name__ == "__main__":
    sys.exit(main())
