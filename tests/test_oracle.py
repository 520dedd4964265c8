"""The oracle against closed forms and brute force."""

import subprocess
import sys
from itertools import product

import numpy as np
import pytest

from nashbo.oracle import finite
from nashbo.oracle.game import Strategy, TrueGame
from nashbo.oracle.search import Moves
from support import ROOT

PAIR = [slice(0, 1), slice(1, 2)]


def cournot(q):
    """Three or fewer firms' losses, at a price of 12 less the total."""
    return -q * (12 - q.sum(axis=1, keepdims=True))


def test_it_and_the_judges_share_no_code_with_the_solver():
    code = "import sys, benchmarks.generator.fields; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    packages = {name.split(".")[1] for name in loaded if name.startswith("nashbo.")}
    assert packages == {"oracle", "base"}  # importing nashbo loads its helper for lazy names


def test_regrets_with_and_without_a_cap_and_a_leaders_cost():
    game, x = TrueGame.on_box(cournot, PAIR, np.tile([0.0, 10], (2, 1))), np.array([2.0, 4])
    assert game.regrets(x) == pytest.approx([16 - 12, 25 - 24])
    game.leader = 0
    assert game.leader_cost(np.array([6.0, 0])) == pytest.approx(-18)
    game.excess = lambda q, _: q.sum(axis=1, keepdims=True) - 6.5
    assert game.regrets(x) == pytest.approx([2.5 * 5.5 - 12, 4.5 * 5.5 - 24])
    planner = game.pooled(np.ones(2), Moves.box(slice(None), game.bounds))
    assert planner.regret(0, np.ones(2)) == pytest.approx(36 - 20)


def test_a_roles_lineups_give_the_regret_that_all_profiles_give():
    moves = [Moves.box(slice(k, k + 1), np.array([[0.0, 10]])) for k in range(3)]
    strategies = [Strategy(np.array([[1.0], [5]]), np.array([0.25, 0.75]))] * 3
    for roles, count in ((None, 4), ([0, 0, 0], 3)):
        game = TrueGame(cournot, moves, roles=roles)
        assert len(game.lineups(strategies, still=0)[0]) == count
        # Against a mean total of 8, the best move is 2 and earns 4.
        assert game.mixed_regret(0, strategies) == pytest.approx(4 - (0.25 * 3 - 0.75 * 5))


@pytest.mark.parametrize("seed", range(5))
def test_finite_regrets_and_the_nadir_agree_with_brute_force(seed):
    table = np.random.default_rng(seed).integers(0, 6, (3, 4, 2, 3)).astype(float)
    moves = [Moves.listed(slice(k, k + 1), np.arange(n)[:, None]) for k, n in enumerate((3, 4, 2))]
    game = TrueGame(lambda rows: table[*rows.astype(int).T], moves)
    assert finite.regrets(game).tolist() == [
        game.regrets(x).tolist() for x in finite.profiles(game)
    ]
    costs = table.reshape(-1, 3)
    beaten = {tuple(a) for a, b in product(costs, costs) if (b <= a).all() and (b < a).any()}
    front = np.array([row for row in costs if tuple(row) not in beaten])
    assert finite.nadir(costs).tolist() == front.max(axis=0).tolist()


def test_bargains_on_a_known_front():
    share = np.linspace(0, 1, 1001)
    costs, none = np.column_stack([share**2, 1 - share]), np.empty((0, 2))
    assert share[finite.bargains("ks", costs, none)] == pytest.approx([0.618])
    assert share[finite.bargains("copula_ks", costs, none)] == pytest.approx([0.5])
    # Equal benefits: s² / 4 = 1 - s.
    assert share[finite.bargains("nash_ks", costs, np.array([[4, 1]]))] == pytest.approx(
        [8**0.5 - 2], abs=1e-3
    )
