"""What the surrogate and SUR saw, for figures that explain them."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nashbo.base.arrays import Array
from nashbo.experiments.experiment import Experiment
from nashbo.game.calls import Call, Calls
from nashbo.model.fitter import regression
from nashbo.model.fitting.spec import ModelSpec
from nashbo.run.storage.csv_reader import read_evaluations
from nashbo.solver.acquisition.sur import log_spread
from nashbo.solver.searches.grid.sur import StepwiseUncertaintyReduction
from nashbo.solver.searches.search import Visited


def predict(
    points: Array, costs: Array, new: Array, surrogate: str = "default"
) -> tuple[Array, Array]:
    """Return the posterior mean and standard deviation at `new`, from exact costs at `points`."""
    model = regression(points, costs, ModelSpec(kriging=surrogate == "paper"))
    sd = model.scaling.scale * np.sqrt(model.variance(new))
    return model.unscaled_mean(new), sd


def replay_sur(scores: str, runs: str, steps: list[int]) -> Iterator[dict[str, Array]]:
    """Yield SUR's view in an experiment's first run, after each number of calls past the design.

    A view has the codes of the calls so far and of the next call (`x`), the grid's `profiles`, the
    expected `fall` in log Γ from a call at each profile, and the `simulated` equilibria's costs.
    """
    experiment = Experiment(**json.loads(Path(scores).read_text())["experiment"])
    seed = experiment.seed_list[0]
    plan = experiment.load("sur", seed).plan
    game, grid = plan.game, plan.grid
    search = StepwiseUncertaintyReduction(plan)
    rows = read_evaluations(Path(runs, experiment.name, f"sur/seed{seed}/evaluations.csv"), plan)
    made = [
        Call(0, row.codes, game.space.point(row.codes), game.signs * row.outcome.costs)
        for row in rows
        if row.outcome and row.outcome.costs is not None
    ]
    for step in steps:
        count = min(plan.initial + step, len(made) - 1)
        calls = Calls(game.space, asked=made[:count])
        belief = search.belief(calls)
        seen = calls.points(calls.all)
        rng = plan.rng("ask", count)
        points, expected, simulated = search.criterion(belief, Visited(seen, seen), rng)
        fall = np.zeros(grid.size)
        fall[grid.locate(points)] = len(game.names) * (log_spread(simulated) - expected)
        profiles = np.array([search.codes(point) for point in grid.points(grid.profiles())])
        yield {
            "x": np.array([call.codes for call in made[: count + 1]]),
            "profiles": profiles.reshape(*grid.shape, -1),
            "fall": fall.reshape(grid.shape),
            "simulated": belief.model.in_cost_units(simulated) * game.signs,
        }
