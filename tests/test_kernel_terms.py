"""Every term of a kernel, against finite differences and its own covariance."""

import importlib
import pkgutil
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import gamma, kv

from nashbo.game.zoom import Zoom
from nashbo.model.gp import terms
from nashbo.model.gp.functions import Quadratic
from nashbo.model.gp.kernel import Kernel, Term
from nashbo.model.gp.matern_loops import Correlations, stretched
from nashbo.model.gp.posterior import Posterior
from nashbo.model.gp.terms.additive import Additive
from nashbo.model.gp.terms.exchangeable import Exchangeable
from nashbo.model.gp.terms.kink import Kink
from nashbo.model.gp.terms.matern import Matern
from nashbo.model.gp.terms.short_range import ShortRange
from nashbo.model.gp.terms.ties import Ties
from nashbo.model.gp.terms.trend import Trend
from nashbo.model.gp.terms.unzoomed import Unzoomed

D = 3
TERMS = [
    *(Matern(smoothness=nu) for nu in (1.5, 2.5, 4.5)),
    Matern(ignored=range(1, 2)),
    Matern(families=((0, 2),)),
    Additive("singles", ((0,), (1,)), Matern(families=((0, 1),))),
    Additive("places", ((2, 0), (1,)), Matern(smoothness=2.5)),
    Exchangeable(np.array([True, True, False]), np.eye(D, dtype=bool)),
    ShortRange(),
    Trend(),
    Unzoomed(Trend(), Zoom(skew=np.array([5, 1, 0.3]))),
    Ties(np.array([[0, 1, -1, 0], [0.1, 1, 0, -0.8]])),
    Ties(np.array([[0, 1, -1, 0], [0.1, 1, 0, -0.8]]), power=3),
    Kink(Quadratic(0.1, np.array([1, -0.5, 0.2]), np.zeros((D, D)))),
    Matern() + Trend() + Matern(ignored=range(2)),
]
each_term = pytest.mark.parametrize("term", TERMS, ids=lambda term: type(term).__name__)


def random_logs(term, rng):
    blocks = term.hyperpriors(D).items()
    return {name: rng.normal([prior.centre for prior in block], 0.3) for name, block in blocks}


def test_every_term_is_tested():
    for module in pkgutil.iter_modules(terms.__path__):
        importlib.import_module(f"{terms.__name__}.{module.name}")
    assert set(Term.__subclasses__()) == {Kernel, *map(type, TERMS)}


@each_term
def test_the_covariance_is_positive_and_is_the_one_that_is_fitted(term):
    rng = np.random.default_rng(0)
    points, logs = rng.random((20, D)), random_logs(term, rng)
    covariance = term.at(logs, D).covariance(points, points)
    assert np.linalg.eigvalsh(covariance).min() > -1e-10
    assert term.at(logs, D).diagonal(points) == pytest.approx(covariance.diagonal())
    assert term.gram(points)(logs)[0] == pytest.approx(covariance)
    assert term.at(logs, D).against(points)(points[:7]) == pytest.approx(covariance[:7])


def test_the_loops_give_the_textbook_matern_whichever_coordinates_the_rows_share():
    rng = np.random.default_rng(3)
    fixed, rows = rng.normal(size=(110, 5)), rng.normal(size=(130, 5))
    rows[:70, 2:], rows[70:100, :3] = rows[0, 2:], rows[70, :3]

    def textbook(a):
        r = np.abs(a[:, None] - fixed) + 1e-12
        factors = 2**-3.5 / gamma(4.5) * r**4.5 * kv(4.5, r)
        return factors[..., :2].prod(axis=2) + factors[..., 2:].prod(axis=2)

    correlations = Correlations(fixed, 4.5, ends=np.array([0, 2, 5]))
    assert correlations(rows) == pytest.approx(textbook(rows))
    assert correlations.gram() == pytest.approx(textbook(fixed))


@each_term
def test_the_gradients_by_the_hyperparameters(term):
    rng = np.random.default_rng(1)
    points, logs, half = rng.random((12, D)), random_logs(term, rng), rng.normal(size=(12, 12))
    gradients = term.gram(points)(logs)[1](weights := half + half.T)
    assert gradients.keys() == logs.keys()
    for name, block in logs.items():

        def total(own, name=name):
            return (weights * term.at(logs | {name: own}, D).covariance(points, points)).sum()

        assert gradients[name] == pytest.approx(approx_fprime(block, total), rel=1e-4, abs=1e-4)


@each_term
def test_its_part_of_a_mean_and_the_derivatives_of_that(term):
    rng = np.random.default_rng(2)
    points, new, weights = rng.random((15, D)), rng.random((4, D)), rng.normal(size=15)
    term = term.at(random_logs(term, rng), D)
    function, covariance = term.combination(points, weights), term.covariance(new, points)
    if isinstance(term, Kink):  # a new point's side is that of the fitted surface
        fitted = replace(term, surface=function.delta * function.sign)
        covariance *= (fitted.sides(new) * term.sides(new))[:, None]
    assert function(new) == pytest.approx(covariance @ weights)
    some = function.derivatives(new, slice(1, 3))[1]
    assert some == pytest.approx(function.derivatives(new)[1][:, 1:3])
    for x, gradient, hessian in zip(new, *function.derivatives(new), strict=True):
        slopes = approx_fprime(x, lambda at: function(at[None])[0])
        assert gradient == pytest.approx(slopes, rel=1e-4, abs=1e-4)
        curvatures = approx_fprime(x, lambda at: function.derivatives(at[None])[0][0])
        assert hessian == pytest.approx(curvatures, rel=1e-3, abs=1e-3)


def test_the_pooled_trend_is_the_sum_of_each_kind_of_monomial():
    own, place = np.arange(6) < 3, np.arange(6) % 3
    term = Exchangeable(own, place[:, None] == place, np.arange(1.0, 9))
    u = 2 * (points := np.random.default_rng(0).random((5, 6))) - 1
    kinds = {}
    for j in range(6):
        kinds.setdefault(int(j >= 3), []).append(u[:, j])
        kinds.setdefault(2 + (j >= 3), []).append(u[:, j] ** 2)
        for k in range(j):
            kind = 4 + (j >= 3) if own[j] == own[k] else 6 + (place[j] != place[k])
            kinds.setdefault(kind, []).append(u[:, j] * u[:, k])
    features = np.array([sum(kinds[k]) / len(kinds[k]) ** 0.5 for k in range(8)])
    covariance = features.T * term.variances @ features
    assert term.covariance(points, points) == pytest.approx(covariance)
    assert term.combination(points, np.ones(5))(points) == pytest.approx(covariance.sum(axis=1))


def test_a_jump_in_curvature_is_scored_as_bayesian_regression_scores_it():
    rng, point = np.random.default_rng(0), np.array([0.3, 0.8])
    points, ties = rng.random((30, 2)), Ties(np.array([[0.0, 1, -1]]), 2.0)
    t, basis = points @ [1, -1], np.column_stack([np.ones(30), (2 * points - 1) / 2**0.5])
    features, here = (t * abs(t))[:, None] * basis, np.append(1, (2 * point - 1) / 2**0.5)
    values = features @ [1, 0.5, 0] + rng.normal(0, 0.1, 30)
    covariance = np.linalg.inv(features.T @ features / 0.01 + np.eye(3) / 2)
    score = here @ covariance @ features.T @ values / 0.01 / (here @ covariance @ here) ** 0.5
    posterior = Posterior(Matern(variance=1e-12) + ties, points, values, np.full(30, 0.01))
    assert ties.jump_scores(point, posterior) == pytest.approx([score], rel=1e-3)


@pytest.mark.parametrize("count", [4, 6, 10, 12])
def test_derivatives_do_not_depend_on_where_their_work_arrays_lie(count):
    """The compiler falls back on a scalar loop, which sums in another order, if an array that the
    loop writes lies just after one that it reads. So gaps that fit them are left side by side."""
    rng, ones = np.random.default_rng(0), np.ones(2)
    points, at, weights = rng.random((count, 2)), rng.random((7, 2)), rng.normal(size=count)
    correlations, held, seen = Correlations(points, 4.5), [], set()
    for _ in range(200):
        widths = [1, 2] * 20
        held.append([stretched(points[:, :d], ones[:d], ones[:d]) for d in widths])
        start = rng.integers(20, 34)
        del held[-1][start : start + rng.integers(2, 6)]
        parts = correlations.derivatives(at, ones, ones, weights, slice(None))
        seen.add(b"".join(part.tobytes() for part in parts))
    assert len(seen) == 1
