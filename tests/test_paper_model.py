"""The paper's own model and fixed point, against stock GPy, textbook kriging and closed forms."""

import functools
import operator

import GPy
import numpy as np
import pytest
from scipy.optimize import minimize

import nashbo
from nashbo import Game, NashboError, Player, Real
from nashbo.model.fitting.fit import fit
from nashbo.model.fitting.kriging import ProductMatern
from nashbo.model.fitting.spec import ModelSpec
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.terms.matern import Matern
from simulators import differential_game, p1
from support import bowl, box_game, p1_game

KRIGING = ModelSpec(kriging=True)


def stock_kernel(variance, lengths):
    factors = [GPy.kern.Matern52(1, lengthscale=v, active_dims=[j]) for j, v in enumerate(lengths)]
    factors[0].variance = variance
    return functools.reduce(operator.mul, factors)


def waves(points):
    return 40 + 9 * np.sin(7 * points[:, 0]) * np.cos(3 * points[:, 1])


def test_the_kernel_and_its_gradient_are_gpys():
    rng = np.random.default_rng(0)
    points, values, lengths = rng.random((15, 3)), rng.normal(size=(15, 1)), np.array([0.2, 0.5, 1])
    ours, theirs = (
        GPy.models.GPRegression(points, values, kernel, noise_var=0.1)
        for kernel in (ProductMatern(2.0, lengths), stock_kernel(2.0, lengths))
    )
    assert ours.log_likelihood() == pytest.approx(theirs.log_likelihood())
    assert ours.kern.lengths.gradient == pytest.approx(
        [part.lengthscale.gradient.item() for part in theirs.kern.parts]
    )
    assert ours.checkgrad()


@pytest.mark.parametrize("seed", range(3))
def test_the_fit_is_ordinary_kriging_at_the_greatest_likelihood(seed):
    points, new = np.split(np.random.default_rng(seed).random((35, 2)), [25])
    values, ones = waves(points), np.ones(25)

    def profiled(lengths):
        inverse = np.linalg.inv(stock_kernel(1, lengths).K(points))
        mean = ones @ inverse @ values / inverse.sum()
        variance = (values - mean) @ inverse @ (values - mean) / 25
        return (
            25 / 2 * np.log(variance) - np.linalg.slogdet(inverse)[1] / 2,
            inverse,
            mean,
            variance,
        )

    best = minimize(lambda v: profiled(v)[0], [0.4, 0.6], bounds=[(0.1, 1)] * 2).fun
    fitted = fit(Dataset.of(points, values).pooled(), KRIGING)
    lengths, scaling = fitted.prior.kernel.first(Matern).lengths, fitted.prior.scaling
    misfit, inverse, mean, variance = profiled(lengths)
    assert misfit < best + 0.05

    cross = stock_kernel(1, lengths).K(new, points)
    left = 1 - (cross @ inverse * cross).sum(1) + (1 - cross @ inverse @ ones) ** 2 / inverse.sum()
    predicted = mean + cross @ inverse @ (values - mean)
    assert scaling.inverse(fitted.posterior.mean(new)) == pytest.approx(predicted, abs=0.01)
    assert scaling.scale**2 * fitted.posterior.variance(new) == pytest.approx(
        variance * left, rel=0.1
    )


@pytest.mark.parametrize("variables", [8, 16])
def test_the_fit_to_the_differential_game_is_as_likely_as_an_independent_optimum(variables):
    points = np.random.default_rng(0).random((10 * variables, variables))
    gaps, n = 5**0.5 * np.abs(points.T[:, None] - points.T[:, :, None]), len(points)

    def misfit(lengths, values):
        r = gaps / lengths[:, None, None]
        root = np.linalg.cholesky((1 + r + r**2 / 3).prod(axis=0) * np.exp(-r.sum(axis=0)))
        ones, white = np.linalg.solve(root, np.column_stack([np.ones(n), values])).T
        left = white - ones * (ones @ white) / (ones @ ones)
        return n / 2 * np.log(left @ left / n) + np.log(root.diagonal()).sum()

    for values in differential_game.costs(12 * points - 6).T[: 16 // variables]:
        start, bounds = np.full(variables, 0.7), [(0.1, 1)] * variables
        best = minimize(misfit, start, (values,), "SLSQP", bounds=bounds).fun
        fitted = fit(Dataset.of(points, values).pooled(), KRIGING)
        assert misfit(fitted.prior.kernel.first(Matern).lengths, values) < best + 0.01


def test_noise_is_each_points_own_scatter_or_else_fitted():
    rng = np.random.default_rng(1)
    points = rng.random((60, 2))
    repeated = waves(points)[:, None] + rng.normal(0, 0.1 + points[:, :1], (60, 5))
    fitted = fit(
        Dataset.of(points.repeat(5, axis=0), repeated.ravel()).pooled(),
        ModelSpec(None, kriging=True),
    )
    assert fitted.posterior.noise * fitted.prior.scaling.scale**2 == pytest.approx(
        repeated.var(axis=1, ddof=1) / 5, rel=1e-3
    )
    fitted = fit(
        Dataset.of(points, waves(points) + rng.normal(0, 1, 60)).pooled(),
        ModelSpec(None, kriging=True),
    )
    assert fitted.posterior.noise[0] ** 0.5 * fitted.prior.scaling.scale == pytest.approx(1, 0.3)


def test_the_design_is_a_plain_latin_hypercube():
    with nashbo.Session(
        box_game(actions=1001), budget=20, initial=10, surrogate="paper"
    ) as session:
        strata = np.sort(np.array(session.ask()), axis=0) * 10 - np.arange(10)[:, None]
    assert (np.abs(strata - 0.5) <= 0.51).all()


def test_it_finds_the_equilibrium_of_p1_and_resumes_to_the_same_calls(tmp_path):
    options = {"surrogate": "paper", "initial": 6}
    whole = nashbo.solve(p1.costs, p1_game(), budget=16, **options)
    assert whole.x.tolist() == [-4, 15]
    for budget in (9, 16):
        resumed = nashbo.solve(p1.costs, p1_game(), budget=budget, out=tmp_path, **options)
    assert resumed.evaluations.equals(whole.evaluations)


@pytest.mark.parametrize(
    ("player", "options"), [({"count": 3}, {}), ({"leads": True}, {}), ({}, {"common_seeds": True})]
)
def test_what_it_cannot_model_is_refused(player, options):
    game = Game([Player("a", {"x": Real(0, 1)}, **player), Player("b", {"y": Real(0, 1)})])
    with pytest.raises(NashboError, match="surrogate paper"):
        nashbo.Session(game, budget=20, surrogate="paper", **options)


def test_the_papers_fixed_point_halves_the_way_to_full_best_replies():
    result = nashbo.solve(bowl, box_game(), method="paper_fixed_point", budget=2000, seed=2)
    path = result.trace[["x00", "x10"]].to_numpy()[:-1] - [0.4, 0.6]
    replies = np.column_stack([path[:, 1] / 2, -path[:, 0] / 4])
    assert path[1:] == pytest.approx((path + replies)[:-1] / 2, abs=1e-4)
    assert 1e-6 < np.abs(result.x - [0.4, 0.6]).max() < 1e-3
    assert len(result.evaluations) < 2000


@pytest.mark.parametrize("variables", [8, 16])
def test_the_guessed_effort_weighs_ten_times_as_much(variables):
    x = np.random.default_rng(0).uniform(-6, 6, (3, variables))
    miss = ((differential_game.trajectory(x)[:, -1:] - differential_game.TARGETS) ** 2).sum(-1) / 2
    assert differential_game.costs(x, effort_step=1) - miss == pytest.approx(
        10 * (differential_game.costs(x) - miss)
    )


@pytest.mark.parametrize("method", ["paper_fixed_point", "fixed_point"])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
def test_a_fixed_point_converges_in_any_unit_and_past_a_failing_band(method, unit):
    def costs(x):
        return unit * bowl(x) * (np.nan if 0.24 < x[0] < 0.3 else 1)

    for seed in range(3):
        result = nashbo.solve(costs, box_game(), method=method, budget=900, seed=seed)
        assert result.x == pytest.approx([0.4, 0.6], abs=2e-3)
        assert "Raise the budget" not in result.note
