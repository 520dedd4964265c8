"""Completing a final estimate with its intervals, and its loss of welfare against the optimum."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.feasibility.box import Box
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
    """Return each variable's interval (2 × variables), from draws of its code (value as a float).

    The codes of a choice among numbers need not be in the numbers' order, so its interval is found
    in its unit-cube coordinate.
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
    """Set `estimate.welfare`, if the concept is pure Nash and several players have moves."""
    assert estimate.intervals
    if plan.options.equilibrium == "nash" and len(plan.game.movers) > 1:
        drawn = estimate.intervals.points
        estimate.welfare = welfare(probes.view, plan.game.weights, probes.point, drawn, rng)


def split_planners_total(
    plan: Plan, estimate: Estimate, for_planner: Estimate, planners_box: Box, model: Surrogate
) -> None:
    """Set each player's cost, with its interval, and the welfare in a social optimum's `estimate`.

    The optimum was found by one planner who minimises the total cost, so `for_planner` has only
    that total. Each player's cost comes from `model`. The loss of welfare is the planner's regret.
    Unless both estimates have intervals, only the costs and the multipliers are set.
    """
    point = plan.game.space.point(estimate.codes)
    estimate.costs = np.hstack([cost.unscaled_mean(point[None]) for cost in model.costs])
    # The planner's price for a role's own constraint is that of loosening it for all its players.
    owners = [constraint.owner for constraint in plan.game.all_constraints]
    counts = np.array([1 if owner is None else plan.game.counts[owner] for owner in owners])
    if estimate.multipliers is not None:
        estimate.multipliers = estimate.multipliers / counts
    if not (estimate.intervals and for_planner.intervals):
        return
    rng = plan.rng("estimate")
    reduced = plan.inner
    assert isinstance(reduced.game, ReducedGame)
    reduced_codes = planners_box.codes(for_planner.intervals.points)
    drawn = plan.game.space.encode(np.array([reduced.game.whole_codes(c) for c in reduced_codes]))
    costs = np.column_stack([values_at(cost, drawn, point, rng) for cost in model.costs])
    estimate.intervals = estimate.intervals._replace(
        costs=ends(costs, estimate.costs),
        multipliers=estimate.intervals.multipliers / counts,
        points=drawn,
    )
    total = np.append(for_planner.costs, for_planner.intervals.costs)
    regret = for_planner.regret[0]
    bound = for_planner.bound[0]
    loss = np.array([regret, 0, bound])  # a value, its low end and its high end, as is `total`
    optimum = total - [regret, bound, 0]
    estimate.welfare = Welfare(estimate=total, optimum=optimum, loss=loss, price_of_anarchy=None)
