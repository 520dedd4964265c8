from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import norm

from nashbo.game.grid import Grid
from nashbo.game.options import Options
from nashbo.model.gp.kernel import Kernel
from nashbo.model.gp.posterior import Posterior
from nashbo.model.gp.terms.matern import Matern
from nashbo.model.gp.terms.trend import Trend
from nashbo.model.tables import Tables
from nashbo.solver.acquisition.probability import best_reply_probability
from nashbo.solver.acquisition.regret import regret_reduction
from nashbo.solver.acquisition.simulated_nash import SimulatedGames
from nashbo.solver.acquisition.subsets import factorial_subset, log_box_score, log_target_score
from nashbo.solver.acquisition.sur import RIDGE, Foxy, log_spread
from nashbo.solver.evidence.gains import GainSamples, pure_gains
from simulators import p1
from support import ROOT, model_of, plain_equilibria, random_posterior


@dataclass(frozen=True)
class GaussianKernel(Matern):
    def correlation(self, a, b, columns=slice(None)):
        return np.exp(
            -cdist(a / self.lengths[columns], b / self.lengths[columns], "sqeuclidean") / 2
        )

    def against(self, points):
        return lambda a: self.variance * self.correlation(a, points)


@pytest.mark.parametrize(("draws", "accuracy"), [(None, 0.002), (40_000, 0.008)])
def test_posterior_and_probability_match_gpgame(draws, accuracy):
    """The file was computed with GPGame 1.2.0, and its probabilities are good to 0.001."""
    reference = pd.read_csv(ROOT / "tests/data/gpgame_p1_probability.csv").sort_values(["u1", "u2"])
    points = np.array([[0.1, 0.75], [0.3, 0.2], [0.45, 0.55], [0.6, 0.95], [0.8, 0.1], [0.95, 0.6]])
    costs = p1.costs(15 * points - [5, 0])
    grid, rng = Grid([np.linspace(0, 1, 7)[:, None]] * 2), np.random.default_rng(0)
    probability = 1.0
    for i, variance in enumerate((2500, 64)):
        terms = GaussianKernel(variance, np.array([0.3, 0.4]), np.ones(2)), Trend(1e6 * variance)
        kernel = Kernel(terms, nugget_share=1e-18 / variance)
        posterior = Posterior(kernel, points, costs[:, i], np.zeros(6))
        table = Tables(posterior, grid).mean()
        sd = np.sqrt(posterior.variance(grid.points(grid.profiles())))
        assert table.ravel() == pytest.approx(reference[f"mean{i + 1}"], abs=1e-3)
        assert sd == pytest.approx(reference[f"sd{i + 1}"], abs=1e-3)
        probability *= best_reply_probability(
            Tables(posterior, grid), table, grid.profiles(), i, rng, draws=draws, rivals=7
        )
    assert probability == pytest.approx(reference.p_equilibrium, abs=accuracy)


def test_monte_carlo_matches_the_exact_cdf_for_unequal_players():
    rng = np.random.default_rng(1)
    grid = Grid([rng.random((count, 1)) for count in (5, 2, 3)])
    posterior = random_posterior(rng, 3, count=5, noise=0.01)
    table = Tables(posterior, grid).mean()
    for player in range(3):
        exact, sampled = (
            best_reply_probability(
                Tables(posterior, grid), table, grid.profiles(), player, rng, draws=n, rivals=9
            )
            for n in (None, 40_000)
        )
        assert sampled == pytest.approx(exact, abs=0.012)
        assert exact.reshape(grid.shape).sum(axis=player) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("noise", [0.0, 0.3])
def test_foxy_matches_refitting(noise):
    rng = np.random.default_rng(2)
    grid = Grid([rng.random((3, 1)), rng.random((3, 1))])
    points = grid.points(grid.profiles())
    model = model_of([random_posterior(rng, 2, count=4, noise=noise) for _ in range(2)], noise)
    errors = model.errors(grid, 6000, rng).reshape(6000, 2, -1)
    slopes, shifts = Foxy(model, model.on(grid), errors, Options(budget=1, outcomes=2), rng)(
        np.array([4])
    )
    for i, cost in enumerate(model.costs):
        old = cost.posterior
        paths = old.mean(points) + errors[:, i] + shifts[:, i, 0, :1] * slopes[i, :, 0]
        # With two outcomes, each lies at a quartile of the predicted observation.
        side = np.sign(shifts[:, i, 0, 0].mean())
        observed = old.mean(points[4:5]) + side * norm.ppf(0.75) * np.sqrt(
            old.variance(points[4:5]) + noise
        )
        new = Posterior(
            old.kernel,
            np.vstack([old.points, points[4]]),
            np.append(old.values, observed),
            np.full(5, noise),
        )
        scale = np.sqrt(old.variance(points).max())
        assert paths.mean(axis=0) == pytest.approx(new.mean(points), abs=0.05 * scale)
        assert np.cov(paths.T) == pytest.approx(new.covariance(points), abs=0.06 * scale**2)


@given(st.lists(st.integers(1, 4), min_size=2, max_size=3), st.integers(0, 10**6))
def test_compiled_sur_loop_matches_solving_every_updated_game(shape, seed):
    rng = np.random.default_rng(seed)
    players, size = len(shape), int(np.prod(shape))
    paths, target = rng.normal(size=(3, players, size)), rng.normal(size=players)
    slopes, shifts = (
        rng.standard_normal(n, np.float32) for n in ((players, size, 9), (3, players, 9, 4))
    )
    allowed, tie = np.append(True, rng.random(size - 1) < 0.9), 0.05
    games = SimulatedGames(paths, tuple(shape), allowed, target, np.full(players, tie))
    solved = games(slopes, shifts)
    for c, k, m in np.ndindex(9, 4, 3):
        game = (paths[m] + slopes[..., c] * shifts[m, :, c, k, None]).reshape(players, *shape)
        stable = [game[:, *s] for s in plain_equilibria(game, tie) if allowed.reshape(shape)[s]]
        expected = min(stable, key=lambda y: ((y - target) ** 2).sum(), default=games.solutions[m])
        assert solved[m, :, c, k] + target == pytest.approx(expected, abs=1e-5)


def test_spread_is_the_log_determinant_and_still_ranks_flat_clouds():
    clouds = np.random.default_rng(3).normal(size=(4, 20, 3))
    expected = [np.linalg.slogdet(np.cov(cloud.T) + RIDGE * np.eye(3))[1] / 3 for cloud in clouds]
    assert log_spread(np.moveaxis(clouds, 0, 2)) == pytest.approx(expected)
    flat = clouds[0] * [1, 1, 0]
    assert -np.inf < log_spread(flat / 2) < log_spread(flat)


def test_subset_scores_match_their_formulas_and_do_not_underflow():
    rng = np.random.default_rng(4)
    means, sds = rng.normal(size=(9, 2)), rng.uniform(0.5, 2, (9, 2))
    lower, upper = np.array([-1, 0.0]), np.array([0.5, 1])
    inside = norm.cdf(upper, means, sds) - norm.cdf(lower, means, sds)
    assert np.exp(log_box_score(means, sds, lower, upper)) == pytest.approx(inside.prod(axis=1))
    density = norm.pdf((upper - means) / sds).prod(axis=1)
    assert np.exp(log_target_score(means, sds, upper)) / (2 * np.pi) == pytest.approx(density)
    far = log_box_score(
        np.array([[-200.0], [-100], [101], [201]]), np.ones((4, 1)), lower[1:], upper[1:]
    )
    assert -np.inf < far[0] < far[1]
    assert far == pytest.approx(far[::-1])


def test_subsets_are_factorial_and_drawn_in_proportion_to_the_scores():
    rng = np.random.default_rng(5)
    profiles, none = np.array(list(np.ndindex(3, 3))), np.empty((0, 2), int)
    scores = np.log(np.outer([6, 3, 1], [1, 1, 1]).ravel())
    firsts = [factorial_subset((3, 3), profiles, scores, 1, none, rng)[0][0] for _ in range(3000)]
    assert np.bincount(firsts) / 3000 == pytest.approx([0.6, 0.3, 0.1], abs=0.03)
    required = np.array([[16, 0, 1, 2]])
    kept = factorial_subset((17,) * 4, np.zeros((1, 4), int), np.zeros(1), 1296, required, rng)
    assert [len(set(own)) for own in kept] == [6] * 4
    assert all(action in own for action, own in zip(required[0], kept, strict=True))


def test_deviations_of_a_mixture_match_the_dense_posterior():
    rng = np.random.default_rng(6)
    posterior = random_posterior(rng, 2, count=6)
    grid = Grid([rng.random((4, 1)), rng.random((3, 1))])
    points, own, chances = (
        grid.points(grid.profiles()),
        rng.dirichlet([1] * 4),
        rng.dirichlet([1] * 3),
    )
    deviations = GainSamples(model_of([posterior]), 0, points.reshape(4, 3, 2), own, rng, chances)
    contrast = np.kron(own - np.eye(4), chances)
    assert deviations.gains == pytest.approx(contrast @ posterior.mean(points))
    assert deviations.sds**2 == pytest.approx(
        np.diag(contrast @ posterior.covariance(points) @ contrast.T)
    )


def test_regret_reduction_is_the_variance_that_an_observation_removes():
    rng = np.random.default_rng(7)
    model = model_of([random_posterior(rng, 2, count=5, noise=0.1)], 0.1)
    options, candidate = rng.random((4, 2)), rng.random((1, 2))
    before, after = (pure_gains(m, 0, options, rng) for m in (model, model.expecting(candidate, 1)))
    removed = 1 - (after.sds[1:] / before.sds[1:]) ** 2
    assert regret_reduction(model, [before], [1], candidate, 1) == pytest.approx(
        before.regret_shares[1:] @ removed
    )


def test_a_gain_that_is_certain_is_worth_no_call():
    rng = np.random.default_rng(0)
    model = model_of([random_posterior(rng, 2)])
    gains = pure_gains(model, 0, rng.random((4, 2)), rng)
    gains.sds = np.zeros(4)
    assert gains.regret_shares.any()
    assert not regret_reduction(model, [gains], [1], rng.random((3, 2)), 1).any()
