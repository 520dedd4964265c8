from functools import cache

import numpy as np
import pytest

import nashbo
from nashbo import Choice, Game, Player, Real
from nashbo.solver.finite_games.pareto import front
from simulators import benchmark_games, p1
from support import bowl, box_game, p1_game, table_of


@pytest.mark.parametrize(
    ("name", "expected"), [("ks", [-2, 15]), ("copula_ks", [-2.5, 14]), ("nash_ks", [-3, 13.5])]
)
def test_bargaining_on_p1(name, expected):
    result = nashbo.solve(p1.costs, p1_game(), equilibrium=name, budget=32, outcomes=6)
    assert result.x.tolist() == expected


def solve_dtlz2(**options):
    variables = {name: Real(0, 1) for name in "xyz"}
    game = Game.shared(variables, objectives=dict.fromkeys("fgh", "minimize"), candidates=20_000)
    options |= {"equilibrium": "ks", "budget": 25, "simulation_points": 200}
    return nashbo.solve(benchmark_games.dtlz2, game, **options)


def test_shared_variables_give_the_best_candidate_of_dtlz2():
    result = solve_dtlz2(disagreement=[1, 1, 1], ideal=[0, 0, 0])
    best = benchmark_games.dtlz2(result.actions[0]).max(axis=1).min()
    assert benchmark_games.dtlz2(result.x).max() == pytest.approx(best, abs=0.002)
    assert best == pytest.approx(3**-0.5, abs=0.02)


def test_a_nadir_from_sampled_candidates_is_rough_and_said_to_be():
    result = solve_dtlz2()
    assert benchmark_games.dtlz2(result.x) == pytest.approx(3**-0.5, abs=0.06)
    assert (result.status, "disagreement" in result.note) == ("uncertain", True)
    table = benchmark_games.dtlz2(result.actions[0])
    worst, best = table[front(table.T)].max(axis=0), table.min(axis=0)
    solution = table[((worst - table) / (worst - best)).min(axis=1).argmax()]
    assert (benchmark_games.dtlz2(result.x) - solution <= result.regret_bound).all()


def test_a_fixed_disagreement_is_in_the_users_signs_and_units():
    game = Game.shared(
        {"x": Real(0, 1)}, objectives={"f": "maximize", "g": "minimize"}, candidates=31
    )
    options = {"equilibrium": "ks", "budget": 8, "disagreement": [150, None], "batch": 2}
    result = nashbo.solve(lambda x: [100 + 100 * x[0], x[0]], game, **options)
    assert result.x == pytest.approx([2 / 3])


def test_rock_paper_scissors_gives_thirds():
    game = Game(Player(name, {name: Choice(["rock", "paper", "scissors"])}) for name in "ab")
    result = nashbo.solve(benchmark_games.rock_paper_scissors, game, equilibrium="mixed", budget=10)
    assert np.array(result.mixed) == pytest.approx(1 / 3, abs=1e-4)
    assert result.status == "found"


@cache
def solve_mixed(costs, players, actions, budget):
    game = box_game([1] * players, actions=actions)
    return nashbo.solve(costs, game, equilibrium="mixed", budget=budget)


@pytest.mark.parametrize(
    ("costs", "players", "actions", "budget"),
    [
        (benchmark_games.ring_pursuit, 3, 5, 45),
        (benchmark_games.pursuit, 2, 15, 56),
    ],
)
def test_mixed_regret_is_small_and_bounded(costs, players, actions, budget):
    result = solve_mixed(costs, players, actions, budget)
    for i, table in enumerate(table_of(costs, result.actions)):
        others = [part for j, mix in enumerate(result.mixed) if j != i for part in (mix, [j])]
        by_action = np.einsum(table, list(range(table.ndim)), *others, [i])
        regret = result.mixed[i] @ by_action - by_action.min()
        assert regret <= min(0.01 * table.std(), result.regret_bound[i] + 1e-9)


def test_a_mixed_tolerance_follows_all_that_is_played_and_not_one_flat_profile():
    assert solve_mixed(benchmark_games.pursuit, 2, 15, 56).status == "found"


def test_the_exported_game_is_the_posterior_mean_as_payoffs(tmp_path):
    pygambit = pytest.importorskip("pygambit")
    game = Game([Player("a", {"x": Real(0, 1)}, 3), Player("b", {"y": Real(0, 1)}, 4, "maximize")])
    result = nashbo.solve(bowl, game, budget=13)
    result.save_nfg(tmp_path / "game.nfg")
    payoffs = np.array(pygambit.read_nfg(tmp_path / "game.nfg").to_arrays(float), dtype=float)
    costs = table_of(bowl, result.actions)
    assert payoffs == pytest.approx(np.array([-costs[0], costs[1]]), abs=1e-5)


@pytest.mark.parametrize("name", ["ks", "copula_ks", "nash_ks"])
@pytest.mark.parametrize("seed", range(4))
def test_ties_do_not_yield_a_dominated_bargain(name, seed):
    table = np.random.default_rng(seed).integers(0, 4, (3, 3, 2))
    game = Game(Player(player, {player: nashbo.Integer(0, 2)}) for player in "ab")
    result = nashbo.solve(lambda x: table[int(x[0]), int(x[1])], game, equilibrium=name, budget=9)
    chosen = table[tuple(result.x.astype(int))]
    assert not ((table <= chosen).all(axis=2) & (table < chosen).any(axis=2)).any()


def test_a_failed_call_covers_no_part_of_a_bargain():
    rng = np.random.default_rng(0)

    def costs(x):
        if rng.random() < 0.3:
            raise RuntimeError("the licence server is busy")
        return ((x - 0.2) ** 2).sum(), ((x - 0.8) ** 2).sum()

    game = Game([Player(name, {name: Real(0, 1)}, actions=21) for name in "xy"])
    result = nashbo.solve(costs, game, budget=90, equilibrium="ks", tolerance=0.02)
    # No fewer calls can come within 0.1 of every profile.
    assert result.status == "found" and (result.evaluations.error == "").sum() >= 25
