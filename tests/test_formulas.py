"""A formula of modelled outputs, against closed forms and against plain simulation."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from nashbo.game.calls import Call, Calls
from nashbo.game.options import Options
from nashbo.game.plan import Plan
from nashbo.model.cost_formulas import squared_distance, weighted_total
from nashbo.model.fitter import SurrogateFitter, regression
from nashbo.model.quantity import Candidates, Stencil
from nashbo.model.student import Student
from nashbo.solver.concepts.stationarity import Stationarity
from nashbo.solver.views import View
from support import box_game, model_of, random_posterior

WEIGHTS = np.array([2.0, 0.5])


def fitted(costs, count=40):
    plan = Plan(box_game(), Options(budget=99))
    points = np.random.default_rng(0).random((count, 2))
    calls = [Call(0, x, x, np.array(costs(*x))) for x in points]
    return SurrogateFitter(plan)(Calls(plan.game.space, calls))


def test_a_total_of_steep_costs_has_their_sum_and_its_derivatives():
    def costs(x, y):
        return np.exp(9 * x + y), (y - x) ** 2

    outputs = fitted(costs).outputs
    assert not outputs[0].scaling.is_linear
    total, point = weighted_total(outputs, WEIGHTS), np.array([0.3, 0.6])
    value = total.scaling.inverse(total.mean(point[None]))
    assert value == pytest.approx(WEIGHTS @ costs(*point), rel=0.01)
    mean = total.continuous_mean
    gradients, hessians = mean.derivatives(point[None])
    assert gradients[0] == pytest.approx(
        approx_fprime(point, lambda x: mean(x[None])[0], 1e-5), rel=1e-3
    )
    numeric = approx_fprime(point, lambda x: mean.derivatives(x[None])[0][0], 1e-5)
    assert hessians[0] == pytest.approx(numeric, rel=0.01, abs=0.01)


def test_the_solver_stops_on_a_kink_that_a_total_inherits():
    model = fitted(lambda x, y: (abs(x - 0.3 - 0.2 * y), (x - 0.8) ** 2 + y))
    total = weighted_total(model.outputs, WEIGHTS)
    model.__dict__["costs"] = [total, total]
    solved = Stationarity(View(model), [0], np.ones(2)).solve(np.array([[0.6, 0.5]]))
    assert solved.has_converged.all() and solved.points[0] == pytest.approx([0.4, 0.5], abs=1e-4)


def test_a_call_removes_as_much_of_a_totals_variance_as_a_refit_shows():
    rng = np.random.default_rng(1)
    model = model_of([random_posterior(rng, 2, count=6, noise=0.1) for _ in range(2)], 0.1)
    starts, ends, candidate = rng.random((3, 2)), rng.random((3, 2)), rng.random((1, 2))

    def variances(model):
        return sum(
            (w * y.difference_sds(starts, ends)) ** 2
            for w, y in zip(WEIGHTS, model.outputs, strict=True)
        )

    total = weighted_total(model.outputs, WEIGHTS)
    errors, unit = total.differences(starts, ends), (total.scaling.scale / total.dependence) ** 2
    assert unit * errors.sds**2 == pytest.approx(variances(model))
    assert total.difference_sds(starts, ends) == pytest.approx(errors.sds)
    removed = errors.variance_removed(Candidates(candidate, 1, 0))[:, 0]
    assert unit * removed == pytest.approx(
        variances(model) - variances(model.expecting(candidate, 1))
    )


@pytest.mark.parametrize(("shared", "factor"), [(True, 2**0.5), (False, 1)])
def test_a_shock_that_moves_both_costs_widens_their_total(shared, factor):
    rng = np.random.default_rng(2)
    points, shocks = rng.random((100, 2)), rng.normal(0, 0.1, (2, 100))
    outputs = [regression(points, points[:, i] + shocks[0 if shared else i]) for i in (0, 1)]
    total = weighted_total(outputs, np.ones(2))
    assert total.dependence == pytest.approx(factor, abs=0.1)
    assert total.noise_sd(np.full(2, 0.5)) == pytest.approx(0.1 * 2**0.5 * factor, rel=0.25)


def test_draws_of_a_squared_distance_are_not_linearised():
    """On the target, the slope of the square is 0, and the cost is the squared error."""
    rng = np.random.default_rng(3)
    (output,) = model_of([random_posterior(rng, 2, count=4)]).outputs
    point = rng.random((1, 2))
    cost = squared_distance(output, output.mean(point).item())
    contrasts = cost.contrasts(Stencil(point[:, None], np.ones(1)))
    errors = contrasts.draws(point[0], np.array([True]), 20_000, rng)
    draws = cost.scaling.inverse(cost.mean(point) + errors)
    median = output.variance(point).item() * Student().quantile(0.75) ** 2
    assert np.median(draws) == pytest.approx(median, rel=0.08)
