"""The complementarity solver and the maximiser, against enumeration and SciPy."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from nashbo.base.maximiser import maximise
from nashbo.game.lineups import lineups
from nashbo.solver.finite_games.complementarity import solve
from nashbo.solver.finite_games.finite_game import FiniteGame
from nashbo.solver.finite_games.mixed import equilibrium_of


def linear(matrix, offset):
    return lambda z, rows: (z @ matrix.T + offset, np.repeat(matrix[None], len(z), axis=0))


@given(st.integers(0, 10**6))
def test_a_convex_quadratic_has_scipys_minimum_in_the_box_from_every_start(seed):
    rng = np.random.default_rng(seed)
    root, offset = rng.normal(size=(4, 4)), rng.normal(size=4)
    matrix = root @ root.T + 0.1 * np.eye(4)
    best = minimize(
        lambda x: x @ matrix @ x / 2 + offset @ x, np.zeros(4), bounds=[(0, 1)] * 4, tol=1e-14
    ).x
    z, has_converged = solve(linear(matrix, offset), rng.random((5, 4)), np.zeros(4), np.ones(4))
    assert has_converged.all() and z == pytest.approx(np.tile(best, (5, 1)), abs=1e-5)


def test_it_reaches_a_line_of_solutions_although_its_jacobian_is_singular():
    chase = linear(np.array([[1.0, -1], [1, -1]]), 0)  # one player chases, and the other flees
    (z,), has_converged = solve(chase, np.array([[0.3, 0.6]]), np.zeros(2), np.ones(2))
    assert has_converged.all() and z[0] == pytest.approx(z[1], abs=1e-6)


def test_it_says_when_it_has_not_converged():
    def no_root(z, rows):
        return z**2 + 1, 2 * z[..., None]

    assert not solve(
        no_root, np.array([[0.3]]), np.full(1, -1e100), np.full(1, 1e100)
    ).has_converged.any()


@pytest.mark.parametrize("seed", range(5))
def test_the_maximiser_finds_a_peak_on_a_bound_and_leaves_a_fixed_coordinate(seed):
    def evaluate(points):
        x, y, _ = (points := points.clip(0, 1)).T
        return points, -np.abs(x - 0.3 * y) - (y - 2) ** 2

    starts, radii = np.array([[0.5, 0.8, 0.7], [0.2, 0.9, 0.1]]), np.array([0.1, 0.1, 0])
    best, _ = maximise(evaluate, starts, radii, np.random.default_rng(seed), 20, 32, 1e-7)
    assert best == pytest.approx(np.array([[0.3, 1, 0.7], [0.3, 1, 0.1]]), abs=1e-4)


@given(st.integers(0, 10**6))
def test_lineups_have_the_chances_of_the_profiles_that_they_stand_for(seed):
    rng, seats = np.random.default_rng(seed), (0, 1, 0, 0, 1)
    chances = np.concatenate([rng.dirichlet(np.ones(n)) for n in (3, 2)])
    rows, expected = lineups(seats, (3, 2), 0), {}
    for numbers in product([3, 4], range(3), range(3), [3, 4]):
        key = tuple(sorted(numbers))
        expected[key] = expected.get(key, 0) + chances[[*numbers]].prod()
    keys = [tuple(sorted(row[1:])) for row in rows.numbers.tolist()]
    assert dict(zip(keys, rows.weights(chances), strict=True)) == pytest.approx(expected)
    step = 1e-7 * rng.normal(size=5)
    change = rows.weights(chances + step) - rows.weights(chances)
    assert rows.weight_gradients(chances) @ step == pytest.approx(change, abs=1e-12)


@pytest.mark.parametrize("count", [2, 3, 8])
def test_the_volunteers_dilemma_has_its_closed_form(count):
    nobody = (lineups((0,) * count, (2,), 0).numbers[:, 1:] == 0).all(axis=1)
    table = np.array([nobody * 1.0, np.full(len(nobody), 0.3)])  # to wait, or to volunteer
    (mix,) = equilibrium_of(FiniteGame.seated([table], (0,) * count))
    assert mix[0] == pytest.approx(0.3 ** (1 / (count - 1)), abs=1e-6)
