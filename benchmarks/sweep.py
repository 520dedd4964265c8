"""One run with `leads`, against a sweep of separate solves with the leader's move fixed.

    python -m benchmarks.sweep SEEDS [--publish]

The sweep solves the followers' game at nine moves, and then on either side of the best so far,
halving the step until it is under 1% of the range. Both stop at the same tolerances: those that a
run with `leads` takes by default. The distance is from the known answer, in ranges.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import nashbo
from benchmarks.storing import Rows, arguments_and_file, report
from simulators import structured_games

STUDIES = Path(__file__).parents[1] / "config/studies/structured"
ANSWERS = {
    "henderson_quandt": [280 / 3, 80 / 3],
    "bard": [1, 0],
    "mirrlees": [1, 0.957504],
    "emission_tax": [3.989885, 1.122017, 1.707339, 2.29266],
}


def _game(players: list[dict[str, Any]], fixed: float | None = None) -> nashbo.Game:
    built = []
    for player in players:
        ((name, ends),) = player["variables"].items()
        is_fixed = fixed is not None and player.get("leads", False)
        variable = nashbo.Real(*([fixed] * 2 if is_fixed else ends.values()))
        leads = player.get("leads", False) and not is_fixed
        built.append(
            nashbo.Player(
                player["name"], {name: variable}, constraints=player.get("constraints"), leads=leads
            )
        )
    return nashbo.Game(built)


def compare(name: str, seed: int) -> list[float]:
    """The calls and the distance with `leads`, and then those of the sweep."""
    study, costs = (
        yaml.safe_load((STUDIES / f"{name}.yaml").read_text()),
        getattr(structured_games, name),
    )
    players, options = study["players"], {"budget": study["budget"], "seed": seed}
    bounds = np.array(
        [[*ends.values()] for p in players for ends in p["variables"].values()], float
    )
    options["tolerance"] = nashbo.solve(costs, _game(players), **options).tolerance
    led = nashbo.solve(costs, _game(players), **options)

    solved: list[nashbo.Result] = []
    moves, step = np.linspace(bounds[0, 0], bounds[0, 1], 9), np.ptp(bounds[0]) / 8
    while True:
        for move in moves[(bounds[0, 0] <= moves) & (moves <= bounds[0, 1])]:
            try:
                solved.append(nashbo.solve(costs, _game(players, move), **options))
            except nashbo.NashboError:  # no reply is feasible, which is known before any call
                continue
        best = min(solved, key=lambda result: result.costs[0])
        if step < 0.01 * np.ptp(bounds[0]):
            break
        step /= 2
        moves = best.x[0] + step * np.array([-1, 1])
    distances = [(np.abs(r.x - ANSWERS[name]) / np.ptp(bounds, axis=1)).max() for r in (led, best)]
    return [
        len(led.evaluations),
        distances[0],
        sum(len(r.evaluations) for r in solved),
        distances[1],
    ]


def measured(seeds: str) -> Rows:
    """Medians over the seeds."""
    keys = "calls", "distance", "separate calls", "separate distance"
    for game in ANSWERS:
        medians = np.median([compare(game, seed) for seed in range(int(seeds))], axis=0)
        yield game, {key: float(f"{value:.4g}") for key, value in zip(keys, medians, strict=True)}


if __name__ == "__main__":
    arguments, file = arguments_and_file(sys.argv[1:], "leaders")
    report(measured(*arguments), file)
