import GPy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from scipy.special import gamma, kv
from scipy.stats import multivariate_normal

from nashbo.game.grid import Grid
from nashbo.model.fitting.fit import fit
from nashbo.model.fitting.refitting import Refitter
from nashbo.model.fitting.spec import ModelSpec, tie_planes
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.errors import NewRows
from nashbo.model.gp.functions import Quadratic
from nashbo.model.gp.likelihood import LogPosterior
from nashbo.model.gp.posterior import Posterior
from nashbo.model.gp.scaling import Scaling
from nashbo.model.gp.terms.matern import Matern
from nashbo.model.gp.terms.trend import Trend
from nashbo.model.regions import outliers
from nashbo.model.tables import Tables
from support import box_game, random_posterior


def plain_kernel(kernel, a, b):
    """From the Bessel spec of the Matérn, and the trend's features written out."""
    kernel, trend = kernel.terms
    nu = kernel.smoothness

    def warped(x):
        odds = kernel.skews * x / (1 - x)
        return odds / (1 + odds)

    def features(x):
        u = 2 * x - 1
        cross = [u[:, j] * u[:, k] * trend.cross**0.5 for j in range(u.shape[1]) for k in range(j)]
        constant = np.full(len(u), trend.constant**0.5)
        return np.column_stack([constant, u * trend.linear**0.5, u**2 * trend.square**0.5, *cross])

    r = np.sqrt(2 * nu) * np.abs(warped(a)[:, None] - warped(b)) / kernel.lengths
    matern = (2 ** (1 - nu) / gamma(nu) * r**nu * kv(nu, r)).prod(axis=2)
    return kernel.variance * matern + features(a) @ features(b).T


@pytest.mark.parametrize("smoothness", [1.5, 2.5, 4.5])
def test_the_kernel_matches_its_definition(smoothness):
    rng = np.random.default_rng(0)
    posterior = random_posterior(rng, 3, smoothness=smoothness)
    a, b, kernel = rng.random((200, 3)), rng.random((300, 3)), posterior.kernel
    assert kernel.covariance(a, b) == pytest.approx(plain_kernel(kernel, a, b))


def test_posterior_matches_gpy_prediction():
    rng = np.random.default_rng(1)
    points, values, noise = rng.random((15, 2)), rng.normal(size=15), rng.uniform(0.01, 0.1, 15)
    kernel = Matern(1.7, lengths := np.array([0.3, 0.6]), np.ones(2), 2.5) + Trend(4.0, 0.5)
    ours = Posterior(kernel, points, values, noise)

    first, second = (
        GPy.kern.Matern52(1, lengthscale=2 * lengths[j], active_dims=[j]) for j in (0, 1)
    )
    first.variance = 1.7
    stock = first * second + GPy.kern.Bias(2, 4.0) + GPy.kern.Linear(2, 0.5)
    theirs = GPy.models.GPHeteroscedasticRegression(2 * points - 1, values[:, None], stock)
    theirs.het_Gauss.variance[:] = noise[:, None]
    new = rng.random((9, 2))
    mean, covariance = theirs.predict_noiseless(2 * new - 1, full_cov=True)
    assert ours.mean(new) == pytest.approx(mean[:, 0], abs=1e-5)
    assert ours.covariance(new) == pytest.approx(covariance, abs=1e-6)
    assert ours.variance(new) == pytest.approx(np.diag(covariance), abs=1e-6)


def every_term(noise, smoothness=2.5):
    plane = Quadratic(0.1, np.array([1, -0.5, 0.2]), np.zeros((3, 3)))
    ties = tie_planes(box_game([1] * 3), 0)
    return ModelSpec(
        noise, own_coordinates=range(1), ties=ties, smoothness=smoothness, kinks=(plane,)
    )


@pytest.mark.parametrize("smoothness", [1.5, 2.5, 4.5])
@pytest.mark.parametrize("noise", [None, 0.1])
@pytest.mark.parametrize("kind", ["plain", "every term", "common seeds"])
def test_likelihood_is_the_gaussian_density_and_its_gradient_is_right(smoothness, noise, kind):
    rng = np.random.default_rng(2)
    points = rng.random((12, 3))
    points, costs = np.vstack([points, points[:4]]), rng.normal(size=16)
    seeds = np.arange(16) // 4 if kind == "common seeds" else None
    spec = every_term(noise, smoothness)
    if kind == "plain":
        spec = ModelSpec(noise, smoothness=smoothness)
    log_posterior = LogPosterior(
        data := Dataset.of(points, costs, seeds).pooled(), spec.prior(data)
    )

    def density(theta):
        prior = log_posterior.prior(theta)
        values = np.tile(data.values, 2)[:16]
        sds = prior.noise.new_variances(NewRows(points, lambda _: values)) ** 0.5
        shared = np.zeros((16, 16))
        if seeds is not None:
            distances = np.linalg.norm(points[:, None] - points, axis=2)
            decay = (distances / prior.noise.length) ** prior.noise.power
            shared = prior.noise.share * np.exp(-decay) * (seeds[:, None] == seeds)
        np.fill_diagonal(shared, 1)
        covariance = prior.kernel.covariance(points, points) + shared * np.outer(sds, sds)
        return multivariate_normal.logpdf(costs, cov=covariance)

    one, other = log_posterior.centres + rng.normal(0, 0.2, (2, len(log_posterior.centres)))
    change = log_posterior.log_likelihood(one)[0] - log_posterior.log_likelihood(other)[0]
    assert change == pytest.approx(density(one) - density(other), rel=1e-6)
    sides = [approx_fprime(one, lambda theta: log_posterior(theta)[0], h) for h in (1e-4, -1e-4)]
    numeric = np.mean(sides, axis=0)
    assert log_posterior(one)[1] == pytest.approx(numeric, rel=1e-3, abs=1e-3)


def test_once_its_kinks_have_settled_the_mean_follows_from_the_kernel():
    rng = np.random.default_rng(8)
    points, new = rng.random((80, 3)), rng.random((5, 3))
    costs = np.abs(every_term(0.0).kinks[0](points)) + np.sin(points[:, 1])
    samples = Dataset.of(points, costs).pooled()
    log_posterior = LogPosterior(samples, every_term(0.0).prior(samples))
    posterior = log_posterior.prior(log_posterior.centres).posterior(samples)
    kernel = posterior.kernel
    assert posterior.mean(new) == pytest.approx(kernel.covariance(new, points) @ posterior.weights)


@given(st.lists(st.floats(-1e6, 1e6), min_size=3, unique=True), st.floats(1e-3, 1e3))
def test_a_warp_is_increasing_and_has_its_inverse_and_slope(costs, knee):
    warp = Scaling.warped(np.array([-1.0, 0, 50]), 0.5, knee)
    values = warp.forward(costs := np.sort(costs))
    assert (np.diff(values) >= 0).all()
    assert warp.inverse(values) == pytest.approx(costs, rel=1e-6, abs=1e-6)
    assert warp.saving(values[1], 1e-4) / 1e-4 == pytest.approx(warp.slope(values[1]), rel=1e-2)


@pytest.mark.parametrize(
    ("cost", "expected"),
    [
        (lambda x, y: np.sin(2 * x + y) + y**2, (False, 0, False)),
        (lambda x, y: np.exp(14 * x * (1 + y / 4)), (True, 0, False)),
        (lambda x, y: np.abs(x - y / 2 - 0.2) + np.sin(y), (False, 1, False)),
        (lambda x, y: np.round(np.sin(2 * x + y) + y**2, 2), (False, 0, True)),
    ],
    ids=["smooth", "wall", "kink", "rounded"],
)
def test_the_evidence_chooses_the_form(cost, expected):
    points = np.random.default_rng(9).random((50, 2))
    spec = ModelSpec(own_coordinates=range(1), may_warp=True, may_be_rough=True)
    chosen = fit(Dataset.of(points, cost(*points.T)).pooled(), spec)
    assert (chosen.is_warped, len(chosen.surfaces), chosen.spec.is_rough) == expected


def test_draws_on_a_long_list_of_actions_have_the_posteriors_variance():
    rng = np.random.default_rng(10)
    grid = Grid([rng.random((3000, 2)), np.empty((1, 0))])
    posterior = random_posterior(rng, 2, smoothness=4.5)
    errors = Tables(posterior, grid).errors(1000, rng, grid.subset([np.arange(5), [0]]))
    ratios = errors.reshape(1000, -1).var(axis=0) / posterior.variance(grid.actions[0])
    assert np.quantile(ratios, [0.01, 0.99]) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("shape", [(5, 4), (3, 1, 4), (6, 2, 2, 2)])
@pytest.mark.parametrize("noise", [0.0, 0.05])
def test_tables_match_the_dense_posterior(shape, noise):
    rng = np.random.default_rng(3)
    grid = Grid([rng.random((count, 1 + i % 2)) for i, count in enumerate(shape)])
    points = grid.points(grid.profiles())
    posterior = random_posterior(rng, points.shape[1], noise=noise)
    tables = Tables(posterior, grid)
    assert tables.mean().ravel() == pytest.approx(posterior.mean(points))

    errors = tables.errors(4000, rng).reshape(4000, -1)
    covariance = posterior.covariance(points)
    scale = np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    assert np.abs((errors.T @ errors / 4000 - covariance) / scale).max() < 0.1


def test_noise_is_estimated_where_it_varies():
    rng = np.random.default_rng(4)
    points = rng.random((60, 2)).repeat(3, axis=0)
    costs = np.sin(4 * points[:, 1]) + rng.normal(0, 0.01 * 30 ** points[:, 0])
    prior = fit(Dataset.of(points, costs).pooled(), ModelSpec(None)).prior
    variance = prior.noise.of_one_call(np.array([[0.1, 0.7], [0.9, 0.7]]), np.zeros(2))
    assert prior.scaling.scale * np.sqrt(variance) == pytest.approx(
        0.01 * 30 ** np.array([0.1, 0.9]), rel=0.4
    )


def test_replicates_that_agree_by_chance_are_not_taken_as_exact():
    rng = np.random.default_rng(5)
    points = rng.random((20, 2)).repeat(2, axis=0)
    costs = points[:, 0] + rng.normal(0, 0.2, 40)
    costs[1] = costs[0]
    samples = Dataset.of(points, costs).pooled()
    noise = fit(samples, ModelSpec(None)).posterior.noise
    assert noise[0] > 0.2 * np.median(noise)


def test_fit_survives_points_that_nearly_coincide():
    rng = np.random.default_rng(6)
    points = np.vstack(
        [rng.random((10, 2)), 0.5 + 1e-11 * rng.random((20, 2)), np.full((3, 2), 0.5)]
    )
    prior, posterior, *_ = Refitter()(
        Dataset.of(points, np.exp(points.sum(axis=1))), ModelSpec(), 6
    )
    predicted = prior.scaling.inverse(posterior.mean(np.array([[0.45, 0.55]])))
    assert predicted == pytest.approx(np.e, rel=0.01)


def test_a_surprise_brings_the_fit_forward_whatever_was_cached():
    points = np.random.default_rng(7).random((63, 2))
    costs = (points**2).sum(axis=1)
    costs[61] += 0.3
    stepwise = Refitter()
    fits = [
        stepwise(Dataset.of(points[:n], costs[:n]), ModelSpec(), 60)[0] for n in (60, 61, 62, 63)
    ]
    assert fits[0] is fits[1]
    assert fits[2].kernel.terms[0].variance > 1e4 * fits[1].kernel.terms[0].variance
    afresh = Refitter()(Dataset.of(points, costs), ModelSpec(), 60)[0]
    assert afresh.kernel.terms[0].variance == fits[3].kernel.terms[0].variance


@pytest.mark.parametrize("own_cost", [lambda x: np.cosh(3 * x), lambda x: x**2])
def test_rivals_tests_that_tie_with_the_lowest_cost_make_no_warp_and_no_jump(own_cost):
    rng = np.random.default_rng(0)
    points = rng.random((50, 4))
    points[14:, 0] = 0.4 + 1e-6 * rng.normal(size=36)
    data = Dataset.of(points, own_cost(points[:, 0] - 0.4))
    spec = ModelSpec(own_coordinates=range(1), may_warp=True, may_be_rough=True)
    prior, posterior, _, sides = Refitter()(data, spec, 50)
    unseen = rng.uniform(0.3, 0.6, (20, 4))
    predicted = prior.scaling.inverse(posterior.mean(unseen))
    assert not sides.any() and predicted == pytest.approx(own_cost(unseen[:, 0] - 0.4), abs=0.01)


def test_outliers_need_a_gap_and_ignore_a_cluster():
    spread = [1.0, 4.0, 9.0, 2.0, 6.0, 3.0]
    points = np.eye(12)
    assert outliers(points[:8], np.array([*spread, 5e3, -4e3])).tolist() == [0] * 6 + [1, -1]
    assert not outliers(
        points[[*range(6), *[6] * 30]], np.append(spread, 2.5 + 1e-9 * np.arange(30))
    ).any()
    assert not outliers(points, 3.0 ** np.arange(12)).any()
