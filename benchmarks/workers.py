"""Eight workers against batches of eight, when call times vary tenfold.

    python -m benchmarks.workers simulated SEEDS [--publish]
    python -m benchmarks.workers real SEEDS SECONDS     the shortest call takes that long

`busy` is the workers' share of the time until the last call starts. `time` is when the estimate's
true relative regret falls to 10⁻⁵ for good.
"""

import heapq
import sys
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import nashbo
from benchmarks.storing import Rows, arguments_and_file, report
from nashbo.oracle.game import TrueGame, spreads
from simulators import benchmark_games, p1, rough_games

WORKERS = 8
TARGET = 1e-5
GAMES: dict[str, Any] = {  # the costs, each player's range, and the budget
    "p1": (p1.costs, [(-5, 10), (0, 15)], 64),
    "saddle": (benchmark_games.saddle, [(0, 1)] * 2, 64),
    "contest": (rough_games.contest, [(0.05, 1)] * 3, 96),
    "capacity": (rough_games.capacity, [(0, 12)] * 3, 128),
}


class Measure(NamedTuple):
    busy: float
    time: float


def _game(name: str) -> nashbo.Game:
    ranges = enumerate(GAMES[name][1])
    return nashbo.Game(nashbo.Player(f"p{i}", {f"x{i}": nashbo.Real(*ends)}) for i, ends in ranges)


def _durations(name: str, seed: int) -> list[float]:
    return list(10 ** np.random.default_rng(seed).random(GAMES[name][2]))


def _measure(name: str, result: nashbo.Result, spans: NDArray) -> Measure:
    """`spans` has the start and the end of each call."""
    costs, bounds, game = GAMES[name][0], np.array(GAMES[name][1], float), _game(name)
    spread, reached = spreads(costs, bounds), np.inf
    for _, row in result.trace[::-1].iterrows():
        x = row[game.space.names].to_numpy(float)
        if (TrueGame.on_box(costs, game.columns, bounds).regrets(x) / spread).max() > TARGET:
            break
        reached = np.sort(spans[:, 1])[int(row.evaluations) - 1]
    last = spans[:, 0].max()
    return Measure(np.ptp(np.minimum(spans, last), axis=1).sum() / (WORKERS * last), reached)


def simulated(name: str, mode: str, seed: int, budget: int | None = None) -> Measure:
    """On a clock that only the calls move."""
    costs, budget = GAMES[name][0], budget or GAMES[name][2]
    durations, now, running, spans = _durations(name, seed), 0.0, list[Any](), list[Any]()
    session = nashbo.Session(_game(name), budget=budget, seed=seed)
    while True:
        if mode == "workers" or not running:
            for x in session.ask(WORKERS - len(running)):
                spans.append((now, now + durations[len(spans)]))
                heapq.heappush(running, (spans[-1][1], len(spans), x))
        if not running:
            return _measure(name, session.result(), np.array(spans))
        now, _, x = heapq.heappop(running)
        session.tell(x, costs(x))


def real(name: str, mode: str, seed: int, shortest: float) -> Measure:
    costs, _, budget = GAMES[name]
    durations, spans = iter(_durations(name, seed)), []

    def slow(x: NDArray) -> NDArray:
        start = time.monotonic()
        time.sleep(shortest * next(durations))
        spans.append((start, time.monotonic()))
        return costs(x)

    settings: dict[str, Any] = {mode: WORKERS, "initial": WORKERS, "seed": seed}
    result = nashbo.solve(slow, _game(name), budget=budget, **settings)
    return _measure(name, result, (np.array(spans) - np.min(spans)) / shortest)


def measured(clock: str, seeds: str, shortest: str = "1", *names: str) -> Rows:
    simulated("p1", "batch", 0)  # loads the compiled loops
    for name in names or GAMES:
        runs = [
            [
                simulated(name, mode, seed)
                if clock == "simulated"
                else real(name, mode, seed, float(shortest))
                for seed in range(int(seeds))
            ]
            for mode in ("workers", "batch")
        ]
        (busy, taken), (batch_busy, batch_taken) = np.median(runs, axis=1)
        figures = {"busy": busy, "busy in batches": batch_busy, "time ratio": taken / batch_taken}
        yield f"{clock} {name}", {key: round(float(value), 2) for key, value in figures.items()}


if __name__ == "__main__":
    arguments, file = arguments_and_file(sys.argv[1:], "workers")
    report(measured(*arguments), file)
