"""What a final estimate says beyond itself: its intervals, and the welfare that it loses."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.plan import Plan
from nashbo.game.reduction import ReducedGame
from nashbo.game.space import Space
from nashbo.game.variables import Choice
from nashbo.model.surrogate import Surrogate
from nashbo.solver.concepts.welfare import welfare
from nashbo.solver.evidence.estimate import Estimate, Welfare
from nashbo.solver.evidence.intervals import Draws, Intervals, ends, values_at
from nashbo.solver.evidence.probes import Probes


def _code_ends(space: Space, draws: Array, codes: Array) -> Array:
    """Return the low and high end of each variable's code (2 × variables), from draws of the codes.

    The codes of a choice among numbers need not be in their order, so its coordinate is ranked.
    """
    code_ends = ends(draws, codes)
    for k, variable in enumerate(space.variables):
        if isinstance(variable, Choice) and variable.numeric and variable.width:
            places = variable.encode(np.append(codes[k], draws[:, k]))
            code_ends[:, k] = variable.decode(ends(places[1:], places[0]))
    return code_ends


def add_intervals(
    plan: Plan, estimate: Estimate, probes: Probes, draws: Draws | None, rng: np.random.Generator
) -> None:
    """Set the estimate's intervals for the variables, the costs and the multipliers.

    Without `draws` of the solution, the costs' intervals are for the estimate as it stands, and the
    variables have intervals only if the user gave the point.
    """
    model, game = probes.model, plan.game
    if draws is None:
        is_given_point = plan.at is not None and not plan.given
        codes = np.tile(estimate.codes * (1 if is_given_point else np.nan), (2, 1))
        draws = Draws.about(model, probes.point, rng)
    else:
        codes = _code_ends(game.space, model.feasible.box.codes(draws.points), estimate.codes)
    costs = draws.costs(model)
    if probes.mixture:  # the likeliest profile's errors stand for those of the expected costs
        costs += estimate.costs - np.median(costs, axis=0)
    prices = np.nan if estimate.multipliers is None else estimate.multipliers
    cost_ends = ends(costs, estimate.costs)
    estimate.intervals = Intervals(codes, cost_ends, ends(draws.multipliers, prices), draws.points)


def add_welfare(plan: Plan, estimate: Estimate, probes: Probes, rng: np.random.Generator) -> None:
    """Set the welfare that the estimate loses, if it is a pure equilibrium of several players."""
    assert estimate.intervals
    if plan.options.equilibrium == "nash" and len(plan.game.movers) > 1:
        drawn = estimate.intervals.points
        estimate.welfare = welfare(probes.view, plan.game.weights, probes.point, drawn, rng)


def split_planners_total(
    plan: Plan, estimate: Estimate, for_planner: Estimate, model: Surrogate
) -> None:
    """Complete a social optimum, of which the planner's estimate has only the total.

    `model` is of each player's cost. The welfare that the point loses is the planner's regret.
    """
    point = plan.game.space.point(estimate.codes)
    estimate.costs = model.in_cost_units(np.hstack([y.mean(point[None]) for y in model.costs]))
    if not (estimate.intervals and for_planner.intervals):
        return
    rng = plan.rng("estimate")
    planner = plan.inner
    assert isinstance(planner.game, ReducedGame)
    reduced_codes = planner.box.codes(for_planner.intervals.points)
    drawn = plan.game.space.encode(np.array([planner.game.whole_codes(c) for c in reduced_codes]))
    costs = np.column_stack([values_at(cost, drawn, point, rng) for cost in model.costs])
    estimate.intervals = estimate.intervals._replace(
        costs=ends(costs, estimate.costs), points=drawn
    )
    total = np.append(for_planner.costs, for_planner.intervals.costs)
    regret = for_planner.regret[0]
    bound = for_planner.bound[0]
    loss = np.array([regret, 0, bound])  # a value, its low end and its high end, as is `total`
    estimate.welfare = Welfare(total, total - [regret, bound, 0], loss, None)
