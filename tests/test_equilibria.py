import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.stats import rankdata

from nashbo.solver.finite_games import bargains
from nashbo.solver.finite_games.bargains import Terms
from nashbo.solver.finite_games.finite_game import FiniteGame
from nashbo.solver.finite_games.lemke_howson import lemke_howson
from nashbo.solver.finite_games.logit import logit_path
from nashbo.solver.finite_games.mixed import mixed_equilibrium
from nashbo.solver.finite_games.nash import pure_equilibria
from nashbo.solver.finite_games.nfg import nfg_text
from nashbo.solver.finite_games.pareto import front, nadirs
from simulators import p1
from support import plain_equilibria, table_of

shapes = st.lists(st.integers(1, 4), min_size=2, max_size=4)
seeds = st.integers(0, 10**6)


def tied_tables(shape, seed):
    return np.random.default_rng(seed).integers(0, 4, (len(shape), *shape)).astype(float)


def choice(name, tables, disagreement=np.nan, ideal=np.nan):
    fixed = [
        np.broadcast_to(np.array(point, float), len(tables)) for point in (disagreement, ideal)
    ]
    stack = np.ascontiguousarray(tables.reshape(1, len(tables), -1))
    return getattr(bargains, name)(stack, Terms(tables.shape[1:], *fixed))[0]


@given(shapes, seeds)
def test_all_pure_equilibria_are_found_ties_included(shape, seed):
    tables = tied_tables(shape, seed)
    assert list(map(tuple, pure_equilibria(tables))) == plain_equilibria(tables)


@given(shapes, seeds)
def test_front_and_nadir_match_pairwise_comparison(shape, seed):
    table = tied_tables(shape, seed).reshape(len(shape), -1)
    best = np.array(
        [y for y in table.T if not any((z <= y).all() and (z < y).any() for z in table.T)]
    )
    assert set(map(tuple, table.T[front(table)])) == set(map(tuple, best))
    assert nadirs(table[None])[0].tolist() == best.max(axis=0).tolist()


@pytest.mark.parametrize(
    ("name", "expected"), [("ks", (-2, 15)), ("copula_ks", (-2.5, 14)), ("nash_ks", (-3, 13.5))]
)
def test_bargaining_solutions_of_p1_equal_gpgame(name, expected):
    axes = [np.linspace(-5, 10, 31)[:, None], np.linspace(0, 15, 31)[:, None]]
    profile = np.unravel_index(choice(name, table_of(p1.costs, axes)), (31, 31))
    assert (axes[0][profile[0], 0], axes[1][profile[1], 0]) == expected


@given(shapes, seeds)
def test_copula_solution_has_the_best_worst_rank_on_any_scale(shape, seed):
    tables = tied_tables(shape, seed)
    worst = rankdata(tables.reshape(len(shape), -1), "min", axis=1).max(axis=0)
    assert worst[choice("copula_ks", tables)] == worst.min()
    assert choice("copula_ks", np.exp(3 * tables)) == choice("copula_ks", tables)


def test_fixed_points_move_the_solution_along_a_straight_front():
    share = np.linspace(0, 1, 301)
    tables = np.array([share, 1 - share])[..., None]
    assert share[choice("ks", tables)] == pytest.approx(1 / 2)
    assert share[choice("ks", tables, disagreement=[0.5, np.nan])] == pytest.approx(1 / 3)
    assert share[choice("ks", tables, ideal=[np.nan, 0.5])] == pytest.approx(1 / 3)
    assert share[choice("copula_ks", tables, disagreement=[0.5, np.nan])] == pytest.approx(
        1 / 3, abs=0.01
    )


@given(shapes.filter(lambda shape: len(shape) < 4), seeds, st.booleans())
def test_no_player_gains_against_the_mixed_equilibrium(shape, seed, tied):
    normal = np.random.default_rng(seed).normal(size=(len(shape), *shape))
    tables = tied_tables(shape, seed) if tied else normal
    mixes = mixed_equilibrium(tables)

    def expected(player, strategies):
        chances = [
            np.prod([mix[k] for mix, k in zip(strategies, s, strict=True)])
            for s in np.ndindex(*shape)
        ]
        return chances @ tables[player].ravel()

    for i, mix in enumerate(mixes):
        assert mix.sum() == pytest.approx(1)
        for pure in np.eye(shape[i]):
            assert expected(i, mixes) <= expected(i, [*mixes[:i], pure, *mixes[i + 1 :]]) + 1e-5


@pytest.mark.parametrize("smooth", [False, True])
def test_a_large_zero_sum_table_has_the_value_of_its_linear_program(smooth):
    angles = np.linspace(0, 6, 100)
    table = np.exp(3 * np.cos(angles[:, None] - angles)) / 20
    table = table if smooth else np.random.default_rng(0).normal(size=(60, 60))
    first, second = mixed_equilibrium(np.array([table, -table]))
    m = len(table)
    rows, total = np.hstack([table.T, -np.ones((m, 1))]), [[1] * m + [0]]
    bounds = [(0, 1)] * m + [(None, None)]
    value = linprog(np.eye(m + 1)[-1], rows, np.zeros(m), total, [1], bounds).fun
    assert [(first @ table).max(), (table @ second).min()] == pytest.approx([value] * 2, abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_both_mixed_methods_end_at_an_equilibrium_that_gambit_lists(seed):
    pygambit = pytest.importorskip("pygambit")
    tables = np.random.default_rng(seed).normal(size=(2, 4, 5)).round(6)
    labels = [list("abcd"), list("vwxyz")]
    game = pygambit.read_nfg(io.StringIO(nfg_text(tables, ["p", "q"], labels)))
    listed = [
        [float(chance) for name in "pq" for _, chance in profile[name]]
        for profile in pygambit.nash.enummixed_solve(game).equilibria
    ]
    *_, traced = logit_path(FiniteGame.of(tables), np.random.default_rng(0))
    for mixes in (lemke_howson(tables, seed), traced):
        found = np.concatenate([mix / mix.sum() for mix in mixes])
        assert np.abs(listed - found).max(axis=1).min() < 1e-5


def test_gambit_reads_back_any_table_and_any_names():
    pygambit = pytest.importorskip("pygambit")
    pygambit.read_nfg(io.StringIO(nfg_text(np.ones((2, 1, 1)), "ab", [["\x07"], ["a\x7fb"]])))
    tables = (
        np.random.default_rng(0).normal(size=(3, 2, 3, 1))
        * np.array([1e-12, 1, 1e15])[:, None, None, None]
    )
    text = nfg_text(tables, ['a "b" \\', "é", "}{"], [["x", "x"], ["1", "2  2", ""], ["only"]])
    payoffs = pygambit.read_nfg(io.StringIO(text)).to_arrays(float)
    assert -np.array(payoffs, dtype=float) == pytest.approx(tables, rel=1e-12, abs=0)
