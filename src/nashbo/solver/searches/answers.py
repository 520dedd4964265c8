"""What a final estimate says beyond itself: its intervals, and the welfare that it loses."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.plan import Plan
from nashbo.game.space import Space
from nashbo.game.variables import Choice
from nashbo.solver.concepts.welfare import welfare
from nashbo.solver.evidence.estimate import Estimate
from nashbo.solver.evidence.intervals import Draws, Intervals, ends
from nashbo.solver.evidence.probes import Probes


def _code_ends(space: Space, draws: Array, codes: Array) -> Array:
    """The codes of a choice among numbers need not be in their order, as its coordinate is."""
    code_ends = ends(draws, codes)
    for k, variable in enumerate(space.variables):
        if isinstance(variable, Choice) and variable.numeric and variable.width:
            places = variable.encode(np.append(codes[k], draws[:, k]))
            code_ends[:, k] = variable.decode(ends(places[1:], places[0]))
    return code_ends


def add_intervals(
    plan: Plan, estimate: Estimate, around: Probes, draws: Draws | None, rng: np.random.Generator
) -> None:
    """Without draws of the solution, the costs' intervals are for the estimate as it stands, and
    the variables have none unless they were given."""
    model, game = around.model, plan.game
    codes = np.tile(estimate.codes * (np.nan if plan.at is None or plan.given else 1), (2, 1))
    if draws is None:
        draws = Draws.about(model, around.point, rng)
    else:
        codes = _code_ends(game.space, model.feasible.box.codes(draws.points), estimate.codes)
    costs = draws.costs(model)
    if around.mixture:  # the likeliest profile's errors stand for those of the expected costs
        costs += estimate.costs - np.median(costs, axis=0)
    prices = np.nan if estimate.multipliers is None else estimate.multipliers
    estimate.intervals = Intervals(
        codes,
        ends(game.costs_of(costs), estimate.costs),
        ends(draws.multipliers, prices),
        draws.points,
    )


def add_welfare(plan: Plan, estimate: Estimate, around: Probes, rng: np.random.Generator) -> None:
    """Of pure play, unless the only player is the planner."""
    assert estimate.intervals
    if plan.options.equilibrium == "nash" and len(plan.game.movers) > 1:
        drawn = estimate.intervals.points
        estimate.welfare = welfare(around.view, plan.game.weights, around.point, drawn, rng)
