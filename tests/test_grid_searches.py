import numpy as np
import pytest

import nashbo
from nashbo.oracle.game import TrueGame
from nashbo.oracle.search import Moves
from simulators import benchmark_games, differential_game, p1
from support import bowl, box_game, p1_game, plain_equilibria, table_of

both = pytest.mark.parametrize("method", ["pe", "sur"])


@both
def test_p1_is_solved_without_repeating_a_call(method):
    result = nashbo.solve(p1.costs, p1_game(), method=method, budget=25, initial=6, noise=0)
    assert (result.x.tolist(), result.status) == ([-4, 15], "found")
    assert result.costs == pytest.approx([4.044959, -20.087324], abs=1e-3)
    assert len(result.evaluations.drop_duplicates(["x1", "x2"])) == 25
    assert result.trace.evaluations.tolist() == list(range(6, 26))
    assert list(result.trace.columns[:3]) == ["evaluations", "x1", "x2"]
    assert [mix.argmax() for mix in result.mixed] == [2, 30]


def test_the_exact_cdf_finds_the_same_equilibrium():
    result = nashbo.solve(bowl, box_game(actions=6), budget=12, probability="exact")
    assert result.x == pytest.approx([0.4, 0.6])


@both
def test_a_large_grid_is_judged_against_all_actions(method):
    game = box_game([2] * 4, actions=17, bounds=(-6, 6))
    result = nashbo.solve(differential_game.costs, game, method=method, budget=56, initial=50)
    owned = [slice(k, k + 2) for k in range(0, 8, 2)]
    truth = TrueGame(differential_game.costs, [*map(Moves.listed, owned, result.actions)])
    assert len(result.equilibria) > 5
    for x in [result.x, *result.equilibria[game.space.names].to_numpy()]:
        assert not truth.regrets(x).any()


@both
def test_three_unequal_players_one_of_whom_cannot_move(method):
    def costs(x):
        return [np.cosh(x[0] - x[1] / 2), np.cosh(x[1] + x[0] - x[2] - 0.4), x[0]]

    result = nashbo.solve(costs, box_game([1] * 3, actions=[9, 4, 1]), method=method, budget=20)
    profile = tuple(mix.argmax() for mix in result.mixed)
    assert profile in plain_equilibria(table_of(costs, result.actions))


@both
def test_no_pure_equilibrium_points_to_mixed(method):
    result = nashbo.solve(benchmark_games.pursuit, box_game(actions=9), method=method, budget=45)
    assert result.status == "no_pure_equilibrium"
    assert "mixed" in result.note
    assert result.equilibria.empty


def test_several_equilibria_are_listed():
    def costs(x):
        return (x - x[::-1]) ** 2 - 3 * (x - 0.5) ** 2 * (x[::-1] - 0.5) ** 2 + np.cosh(x)[::-1]

    result = nashbo.solve(costs, box_game(actions=4), budget=99, noise=0)
    listed = {
        tuple(np.round(3 * x).astype(int)) for x in result.equilibria[["x00", "x10"]].to_numpy()
    }
    assert listed == set(plain_equilibria(table_of(costs, result.actions)))
    assert len(listed) > 1
    assert len(result.evaluations) == 16


@pytest.mark.parametrize(
    "rule",
    [{"tolerance": 1e-4}, {"stop_probability": 0.99}, {"method": "sur", "stop_uncertainty": 1e-7}],
)
def test_stopping_rules_save_calls(rule):
    result = nashbo.solve(bowl, box_game(actions=11), budget=60, **rule)
    assert result.x == pytest.approx([0.4, 0.6])
    assert len(result.evaluations) < 30


@both
@pytest.mark.parametrize("noise", [{"noise": 0.01}, {"noise": "estimate"}, {"replicates": 3}])
def test_noise_known_estimated_or_replicated(method, noise):
    def costs(x, rng):
        return bowl(x) + rng.normal(0, 0.01, 2)

    result = nashbo.solve(costs, box_game(actions=6), method=method, budget=40, **noise)
    assert result.x == pytest.approx([0.4, 0.6])
    assert len(result.evaluations) == 40


@both
def test_a_batch_holds_distinct_points_and_saves_rounds(method):
    result = nashbo.solve(
        p1.costs, p1_game(), method=method, budget=21, initial=6, batch=4, noise=0
    )
    assert result.trace.evaluations.tolist() == [6, 10, 14, 18, 21]
    assert not result.evaluations.duplicated(["x1", "x2"]).any()
    assert result.x.tolist() == [-4, 15]


def test_few_calls_support_no_claim():
    for budget in (1, 2, 4):
        assert nashbo.solve(bowl, box_game(actions=11), budget=budget).status == "uncertain"


def test_threads_do_not_change_the_result(monkeypatch):
    monkeypatch.setattr("nashbo.model.surrogate.MANY_POINTS", 0)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(3), raising=False)
    runs = []
    for count in (1, 3):
        monkeypatch.setenv("OMP_NUM_THREADS", str(count))
        runs.append(nashbo.solve(p1.costs, p1_game(45), method="sur", budget=9).trace)
    assert runs[0].equals(runs[1])


def test_a_finer_grid_does_not_shrink_the_bound():
    bounds = []
    for count in (201, 20_001):
        session = nashbo.Session(box_game(actions=[count, 1]), budget=5)
        for x in np.linspace(0, 1, 8):
            session.tell([x, 0.5], [np.sin(14 * x) + 0.3 * x, 0])
        bounds.append(session.result().regret_bound[0])
    assert bounds[1] == pytest.approx(bounds[0], rel=0.5)


def test_a_sampled_grid_has_all_its_actions_and_a_spent_one_is_evidence():
    bits = {name: nashbo.Integer(0, 1) for name in "uv"}
    game = nashbo.Game(
        [nashbo.Player("a", bits, 3), nashbo.Player("b", {"w": nashbo.Real(0, 1)}, 2)]
    )
    for seed in range(3):
        result = nashbo.solve(lambda x: [x[0] + 2 * x[1], x[2]], game, budget=9, seed=seed, noise=0)
        assert (len(result.evaluations), result.status) == (6, "found")
