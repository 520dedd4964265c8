"""Sweeps, intervals, social optima and all equilibria, beside a truth that uses no model.

    python -m benchmarks.questions QUESTION SEEDS [GAME...] [--publish]

QUESTION is sweep, intervals, social or equilibria. A line is printed for each game.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import approx_fprime, root
from scipy.stats import qmc

import nashbo
from benchmarks.storing import Rows, arguments_and_file, report
from nashbo.base.arrays import apart
from nashbo.oracle.game import TrueGame, spreads
from simulators import held_out_games, large_games, p1
from simulators import question_games as games
from simulators.examples import climate

Costs = Callable[[NDArray], NDArray]
Figures = dict[str, float]
_BASELINE_SEEDS = 2  # of the nine separate solves


def _game(bounds: NDArray, players: int, **keys: Any) -> nashbo.Game:
    rows = np.split(np.arange(len(bounds)), players)
    variables = [{f"x{k}": nashbo.Real(*bounds[k]) for k in own} for own in rows]
    return nashbo.Game((nashbo.Player(f"p{i}", v) for i, v in enumerate(variables)), **keys)


def _box(low: float, high: float, count: int) -> NDArray:
    return np.tile([float(low), high], (count, 1))


def _at(costs: Costs, value: float, x: NDArray) -> NDArray:
    return costs(np.concatenate([x, np.full((*x.shape[:-1], 1), value)], axis=-1))


def _climate(x: NDArray) -> dict[str, float]:
    *costs, warming = climate.costs_and_warming(x[:-1]).values()
    return {**{f"p{i}": cost for i, cost in enumerate(costs)}, "warming": warming}


def _capped_regret(x: NDArray, cap: float, owned: list[slice], bounds: NDArray) -> NDArray:
    def excess(points: NDArray, player: int | None) -> NDArray:
        return np.array([[climate.costs_and_warming(point)["warming"] - cap] for point in points])

    game = replace(TrueGame.on_box(climate.costs, owned, bounds), excess=excess)
    return game.regrets(x) + ~game.is_feasible(x[None]) * 1e9


def sweep(
    seeds: int, costs: Costs | None, bounds: NDArray, ends: tuple[float, float], tolerance: float
) -> Figures:
    """Nine values. Without `costs`, the parameter is the cap on the warming in `climate`."""
    players, values = len(bounds) if costs else 5, np.linspace(*ends, 9)
    keys: dict[str, Any] = {} if costs else {"constraints": ["warming <= t"]}
    simulator: Any = costs or _climate

    def solved(parameter: nashbo.Real, seed: int) -> nashbo.Result:
        options: dict[str, Any] = {"budget": 60 * len(bounds), "tolerance": tolerance, "seed": seed}
        if parameter.step:
            game = _game(bounds, players, sweep={"t": parameter}, **keys)
            return nashbo.solve(simulator, game, **options)
        fixed = {k: [f"warming <= {parameter.min}"] for k in keys}
        game = _game(bounds, players, **fixed)
        return nashbo.solve(partial(_at, simulator, parameter.min), game, **options)

    calls, found, within, branches = [], 0, 0, []
    for seed in range(seeds):
        result = solved(nashbo.Real(*ends, step=values[1] - values[0]), seed)
        assert result.sweep is not None
        owned, worst = _game(bounds, players).columns, 0.0
        for t, *x in result.sweep.iloc[:, : 1 + len(bounds)].to_numpy(float):
            if costs:
                game = TrueGame.on_box(partial(_at, costs, t), owned, bounds, descents=3)
                regret = game.regrets(np.array(x))
            else:
                regret = _capped_regret(np.array(x), t, owned, bounds)
            worst = max(worst, regret.max())
        calls.append(len(result.evaluations))
        branches.append(result.sweep.branch.nunique())
        found, within = found + (result.status == "found"), within + (worst <= tolerance)
    alone = [
        len(solved(nashbo.Real(t, t), seed).evaluations)
        for seed, t in (
            product(range(_BASELINE_SEEDS), values) if costs else enumerate(values[1::3])
        )
    ]
    counts = {"calls": np.median(calls), "separate": round(9 * np.mean(alone)), "found": found}
    return counts | {"within": int(within), "branches": np.median(branches)}


def _equilibria(costs: Costs, bounds: NDArray, players: int) -> list[tuple[NDArray, bool]]:
    """Of a game with one variable a player, each with its stability, by roots from many starts."""
    game = TrueGame.on_box(costs, _game(bounds, players).columns, bounds)

    def replies(x: NDArray) -> NDArray:
        return np.array([game.best_replies(i, x)[0, i] for i in game.players])

    found = []
    for start in qmc.scale(np.linspace(0, 1, 21)[:, None].repeat(players, 1), *bounds.T):
        x = root(lambda x: replies(x.clip(*bounds.T)) - x, start, options={"eps": 1e-8}).x
        found += [x] * bool(np.abs(replies(x.clip(*bounds.T)) - x).max() < 1e-6)
    points = np.array(found)[apart(np.array(found), 0.01, len(found))]
    steps = [
        1e-3 * np.ptp(bounds, axis=1) * np.sign(bounds.mean(axis=1) - x + 1e-6) for x in points
    ]
    rates = [
        np.linalg.eigvals(approx_fprime(x, replies, h)).real.max()
        for x, h in zip(points, steps, strict=True)
    ]
    return [(x, bool(rate < 1)) for x, rate in zip(points, rates, strict=True)]


def intervals(seeds: int, costs: Costs, bounds: NDArray, noise: float) -> Figures:
    """At 20 calls a variable, with the noise estimated. An output is the sum of the costs."""
    ((x, _),) = _equilibria(costs, bounds, len(bounds))
    true, covered = np.array([*x, *costs(x), costs(x).sum()]), []

    def simulator(x: NDArray, rng: np.random.Generator) -> dict[str, float]:
        values = np.append(costs(x), costs(x).sum()) + rng.normal(0, noise, len(x) + 1)
        return dict(zip([*(f"p{i}" for i in range(len(x))), "total"], values, strict=True))

    for seed in range(seeds):
        table = nashbo.solve(
            simulator, _game(bounds, len(x)), budget=20 * len(x), seed=seed
        ).intervals
        covered.append((table.low <= true + 1e-9) & (true - 1e-9 <= table.high))
    parts = np.split(np.array(covered), [len(x), 2 * len(x)], axis=1)
    kinds = zip(("variables", "costs", "output"), parts, strict=True)
    counts = {kind: round(float(part.mean()), 3) for kind, part in kinds}
    return counts | {"covered": int(np.sum(covered)), "cases": int(np.size(covered))}


def social(seeds: int, costs: Costs, bounds: NDArray, players: int) -> Figures:
    """At 15 calls a variable, as a share of the total's standard deviation over the box."""

    def total(x: NDArray) -> NDArray:
        return costs(x).sum(axis=-1, keepdims=True)

    gaps, spread = [], spreads(total, bounds)[0]
    for seed in range(seeds):
        game = _game(bounds, players)
        x = nashbo.solve(costs, game, equilibrium="social", budget=15 * len(bounds), seed=seed).x
        gaps.append(TrueGame.on_box(total, [slice(None)], bounds, descents=6).regret(0, x) / spread)
    return {"within": sum(int(gap <= 1e-4) for gap in gaps), "gap": float(f"{np.median(gaps):.1g}")}


def equilibria(seeds: int, costs: Costs) -> Figures:
    """A run is right if it has `found` every equilibrium and no other, each with its stability."""
    true, right, calls = _equilibria(costs, bounds := _box(0, 1, 2), 2), 0, []
    for seed in range(seeds):
        options: dict[str, Any] = {
            "budget": 200,
            "tolerance": 1e-4,
            "all_equilibria": True,
            "seed": seed,
        }
        result = nashbo.solve(costs, _game(bounds, 2), **options)
        table = result.equilibria[result.equilibria.status == "found"]
        listed = [*zip(table[["x0", "x1"]].to_numpy(), table.stable.tolist(), strict=True)]
        hits = [any(np.abs(x - y).max() < 0.03 and a is b for y, b in listed) for x, a in true]
        right += all(hits) and len(listed) == len(true)
        calls.append(len(result.evaluations))
    return {"equilibria": len(true), "right": right, "calls": np.median(calls)}


_market, _roads = partial(_at, games.taxed_market, 1), partial(_at, games.tolled_roads, 0.5)
_P1 = np.array([[-5.0, 10], [0, 15]])
# For each question, its games. A star marks one that is held out.
CASES: dict[Callable[..., Figures], dict[str, tuple[Any, ...]]] = {
    sweep: {
        "taxed_market": (games.taxed_market, _box(0, 10, 2), (0, 4), 1e-3),
        "adoption": (games.adoption, _box(0, 1, 2), (0, 1), 1e-4),
        "climate_cap": (None, _box(0, 1, 15), (2.3, 2.7), 1e-2),
        "tolled_roads*": (games.tolled_roads, _box(0.1, 2, 3), (0, 2), 1e-4),
        "entry*": (games.entry, _box(0, 1, 2), (0, 1), 1e-3),
    },
    intervals: {
        "taxed_market": (_market, _box(0, 10, 2), 0.5),
        "p1": (p1.costs, _P1, 1.0),
        "tolled_roads*": (_roads, _box(0.1, 2, 3), 0.05),
        "logit_prices*": (held_out_games.exact_prices, _box(1, 8, 3), 0.01),
    },
    social: {
        "taxed_market": (_market, _box(0, 10, 2), 2),
        "entangled": (large_games.entangled, _box(0, 1, 12), 2),
        "tolled_roads*": (_roads, _box(0.1, 2, 3), 3),
        "public_good*": (held_out_games.public_good, _box(0, 3, 4), 4),
    },
    equilibria: {
        "conventions": (games.conventions,),
        "five_conventions": (games.five_conventions,),
        "bank_run*": (games.bank_run,),
        "standards*": (games.standards,),
    },
}


def measured(question: str, seeds: str, *names: str) -> Rows:
    measure = {own.__name__: own for own in CASES}[question]
    for name, case in CASES[measure].items():
        if (game := name.rstrip("*")) in names or not names:
            about = {"held out": game != name, "seeds": int(seeds)}
            yield f"{question} {game}", about | measure(int(seeds), *case)


if __name__ == "__main__":
    arguments, file = arguments_and_file(sys.argv[1:], "questions")
    report(measured(*arguments), file)
