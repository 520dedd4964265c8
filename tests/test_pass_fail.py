"""Constraints on outputs that say only whether a limit is met, or by how much it is broken."""

import numpy as np
import pytest
from scipy.special import ndtr

import nashbo
from nashbo import Game, Integer, Player, Real
from nashbo.model.gp.censored import CensoredProcess
from nashbo.model.gp.terms.matern import Matern
from nashbo.model.gp.terms.trend import Trend


def solve(output, constraint, variable=Real(0, 10), actions=None, **options):  # noqa: B008
    def simulate(qa, qb):
        return {"a": (13 - qa - qb) * qa, "b": (11 - qa - qb) * qb, "o": output(qa + qb)}

    players = [Player(n, {f"q{n}": variable}, actions, "maximize") for n in "ab"]
    return nashbo.solve(simulate, Game(players, [constraint]), **options)


@pytest.mark.parametrize("noise", [0, 0.3])
@pytest.mark.parametrize("signs", [[-1, -1, 1, 1, -1], [0, -1, 1, 0, -1]])
def test_the_censored_process_agrees_with_rejection_sampling(signs, noise):
    rng, signs = np.random.default_rng(0), np.array(signs)
    kernel = Matern(1.0, np.array([0.4]), np.ones(1), 2.5) + Trend(1.0, 1.0)
    x = np.array([0.1, 0.4, 0.5, 0.8, 1.0, 0.3, 0.45, 0.9])[:, None]  # the last three are new
    values, exact = np.array([-0.5, 0, 0, 0.4, 0]), np.flatnonzero(signs == 0)
    prior = kernel.covariance(x, x)
    draws = rng.multivariate_normal(np.zeros(8), prior, 400_000)
    draws += (values[exact] - draws[:, exact]) @ np.linalg.solve(
        prior[exact][:, exact], prior[exact]
    )
    seen = draws[:, :5] + rng.normal(0, noise**0.5, (len(draws), 5))
    kept = draws[(seen * signs >= 0).all(axis=1), 5:]

    process = CensoredProcess(kernel, x[:5], values, signs * 1.0, noise)
    means, sds = process.mixture(x[5:])
    assert process.log_sign_evidence == pytest.approx(np.log(len(kept) / len(draws)), abs=0.1)
    assert process.gaussian.mean(x[5:]) == pytest.approx(kept.mean(axis=0), abs=0.03)
    assert ndtr(-means / sds).mean(axis=0) == pytest.approx((kept < 0).mean(axis=0), abs=0.06)
    assert process.draws(x[5:], 2000, rng).std(axis=0) == pytest.approx(kept.std(axis=0), rel=0.15)


@pytest.mark.parametrize(("cap", "answer", "price"), [(25, [5, 3], 0), (6, [4, 2], 3)])
def test_a_violation_that_is_zero_wherever_the_limit_is_met(cap, answer, price):
    result = solve(lambda total: max(0.0, total - cap), "o <= 0", budget=35, tolerance=0.05)
    assert (result.status, result.x) == ("found", pytest.approx(answer, abs=0.01))
    assert result.x.sum() <= cap and result.outputs["o"] == 0
    assert result.constraints.multiplier[0] == pytest.approx(price, abs=0.05)


def test_a_truth_value_is_bisected_to_the_tolerance_and_has_no_price():
    result = solve(lambda total: total <= 6, "o >= 1", budget=45, tolerance=0.3)
    assert result.status == "found" and result.outputs["o"] is True
    assert 6 - 0.3 / 3 < result.x.sum() <= 6  # each player gains 3 for a unit of room
    assert np.isnan(result.constraints.multiplier[0])


@pytest.mark.parametrize("options", [{"actions": 11, "batch": 2}, {"variable": Integer(0, 10)}])
def test_a_count_of_violations_in_a_finite_game(options):
    result = solve(lambda total: int(total > 6) + int(total > 9), "o < 1", budget=30, **options)
    assert (result.status, result.x.sum()) == ("found", 6)


@pytest.mark.parametrize("seed", range(3))
def test_a_lucky_pass_under_noise_does_not_make_its_point_feasible(seed):
    rng = np.random.default_rng(seed)
    game = Game([Player(n, {n: Real(0, 1)}) for n in "ab"], ["ok >= 0.9"])
    session = nashbo.Session(game, budget=9, noise="estimate")
    for x in [*rng.random((60, 2)), np.array([0.9, 0.9])]:
        passes = bool(rng.random() < ndtr(3 * (1 - x.sum())) or x[0] == 0.9)
        session.tell(x, {"a": -x[0], "b": -x[1], "ok": passes})
    result = session.result()
    assert result.x.sum() < 0.7  # nine calls in ten pass at 0.57
    assert result.constraints.slack[0] == pytest.approx(
        ndtr(3 * (1 - result.x.sum())) - 0.9, abs=0.1
    )


@pytest.mark.parametrize("constraint", ["qa + qb < 8", "o < 8", "0.1 * qa + 0.1 * qb < 0.8"])
def test_a_strict_inequality_on_whole_numbers_is_strict(constraint):
    result = solve(lambda total: total, constraint, Integer(0, 10), budget=22, tolerance=1e-3)
    assert (result.status, result.x.sum()) == ("found", 7)


def test_passes_that_a_line_parts_from_the_failures_do_not_prove_a_noisy_limit_sharp():
    game = Game([Player(n, {n: Real(0, 1)}) for n in "ab"], ["ok >= 0.9"])
    session = nashbo.Session(game, budget=9, noise="estimate")
    for x in [*np.random.default_rng(0).random((20, 2)), np.full(2, 0.499), np.full(2, 0.501)]:
        session.tell(x, {"a": -x[0], "b": -x[1], "ok": bool(x.sum() < 1)})
    result = session.result()
    assert result.x.sum() < 0.98 and result.status == "uncertain"
