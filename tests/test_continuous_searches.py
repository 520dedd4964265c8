import gc

import numpy as np
import pytest

import nashbo
from nashbo import Choice, Game, Integer, Player, Real
from nashbo.solver.evidence.gains import GainSamples
from simulators import benchmark_games, differential_game, p1
from support import bowl, box_game, p1_game, true_regret


@pytest.mark.parametrize(
    ("costs", "game"),
    [
        (p1.costs, p1_game(None)),
        (benchmark_games.saddle, box_game()),
        (benchmark_games.tullock, box_game(bounds=(0.01, 1))),
    ],
)
def test_regret_is_the_default_and_leaves_the_grid(costs, game):
    result = nashbo.solve(costs, game, budget=40)
    regret, relative = true_regret(costs, game, result.x)
    assert result.status == "found"
    assert relative < 1e-5
    assert (regret <= result.regret_bound + 1e-12).all()


def test_a_false_local_equilibrium_is_left():
    assert nashbo.solve(benchmark_games.decoy, box_game(), budget=30).x == pytest.approx(
        [0.85, 0.7], abs=0.01
    )


def test_the_differential_game_takes_sixty_calls():
    result = nashbo.solve(differential_game.costs, box_game([2] * 4, bounds=(-6, 6)), budget=60)
    assert result.x == pytest.approx(differential_game.equilibrium(1), abs=1e-3)


@pytest.mark.parametrize("tolerance", [None, 10.0])
def test_a_game_without_an_equilibrium_is_never_found(tolerance):
    result = nashbo.solve(benchmark_games.pursuit, box_game(), budget=30, tolerance=tolerance)
    assert result.status == "uncertain"


def test_tolerance_stops_early_with_a_bound_that_holds():
    result = nashbo.solve(bowl, box_game(), budget=80, tolerance=1e-4)
    assert len(result.evaluations) < 40
    assert result.status == "found"
    assert (true_regret(bowl, box_game(), result.x)[0] <= result.regret_bound).all()
    assert result.regret_bound.max() <= 1e-4


def test_distinct_equilibria_are_listed():
    def costs(x):  # best replies meet at 0.5, and where 2x - 1 = ±0.79
        return (x - 0.5 - 0.43 * np.tanh(4 * (x[::-1] - 0.5))) ** 2

    listed = np.sort(nashbo.solve(costs, box_game(), budget=45).equilibria.x00)
    assert listed == pytest.approx([0.106, 0.5, 0.894], abs=0.01)


def test_every_kind_of_variable_and_a_maximiser():
    def costs(x):
        rate, count, kind, fixed = x
        assert (type(count), fixed) == (int, 2.0)
        first = (np.log10(rate) + count / 10) ** 2
        second = (count - 12.2 - np.log10(rate)) ** 2 / 50 + {"a": 1, "b": 0, "c": 2}[kind]
        return [first, -second]

    second = {"count": Integer(0, 30), "kind": Choice(["a", "b", "c"]), "fixed": Real(2, 2)}
    game = Game(
        [Player("p", {"rate": Real(1e-4, 1, log=True)}), Player("q", second, goal="maximize")]
    )
    result = nashbo.solve(costs, game, budget=45)
    assert result.x.tolist() == [pytest.approx(10**-1.1, rel=0.01), 11, "b", 2.0]
    assert result.costs == pytest.approx(costs(result.x), abs=1e-3)
    assert (result.trace.bound_p > 0).all()


def test_listed_actions_bind_the_continuous_search():
    game = Game(
        [Player("a", {"x": Real(0, 1)}), Player("b", {"y": Real(0, 1)}, actions=[0.1, 0.5, 0.9])]
    )
    result = nashbo.solve(bowl, game, budget=25)
    assert set(result.evaluations.y) <= {0.1, 0.5, 0.9}
    assert result.x == pytest.approx([0.35, 0.5], abs=0.01)


def test_a_small_finite_space_ends_when_it_is_exhausted():
    game = Game(Player(name, {name: Integer(0, 2)}) for name in "ab")
    result = nashbo.solve(lambda x: bowl(x / 2), game, budget=30, noise=0)
    assert (result.x.tolist(), len(result.evaluations), result.status) == ([1, 1], 9, "found")


def test_under_noise_it_both_replicates_and_tries_new_points():
    result = nashbo.solve(benchmark_games.noisy_saddle, box_game(), budget=70)
    assert 0 < result.evaluations.duplicated(["x00", "x10"]).sum() < 60
    assert (
        true_regret(benchmark_games.saddle, box_game(), result.x)[0] <= result.regret_bound
    ).all()
    assert result.x == pytest.approx([0.4, 0.6], abs=0.04)


@pytest.mark.parametrize("options", [{"method": "ucb_pne"}, {"method": "random"}, {"batch": 4}])
def test_baselines_and_batches_converge(options):
    result = nashbo.solve(bowl, box_game(), budget=26, **options)
    assert result.x == pytest.approx([0.4, 0.6], abs=0.01)
    assert not result.evaluations.duplicated(["x00", "x10"]).any()


def test_the_fixed_point_reaches_the_closed_form_and_counts_every_call():
    calls = []

    def costs(x):
        calls.append(x)
        return differential_game.costs(x)

    result = nashbo.solve(
        costs, box_game([2] * 4, bounds=(-6, 6)), method="fixed_point", budget=5000
    )
    assert result.x == pytest.approx(differential_game.equilibrium(1), abs=1e-3)
    assert len(calls) == len(result.evaluations) < 5000
    assert len(nashbo.solve(bowl, box_game(), method="fixed_point", budget=7).evaluations) == 7


@pytest.mark.parametrize(("order", "calls"), [(1, 62), (2, 186)])
def test_quasi_newton_is_as_quick_as_a_plain_broyden_iteration(order, calls):
    game = box_game([2 * order] * 4, bounds=(-6, 6))
    with nashbo.Session(game, method="quasi_newton", budget=calls + 1) as session:
        while points := session.ask():
            for x in points:
                session.tell(x, differential_game.costs(x))
    assert true_regret(differential_game.costs, game, x)[0].max() < 1e-3


@pytest.mark.parametrize(
    ("costs", "answer"),
    [
        (bowl, [0.4, 0.6]),
        (lambda x: bowl(x) * [1e9, 1e-9], [0.4, 0.6]),
        (lambda x: bowl(x) if np.abs(x - 0.5).max() > 0.02 else None, [0.4, 0.6]),
        (lambda x: bowl(x) if x[1] < 0.62 else None, [0.4, 0.6]),
        (lambda x: [(x[0] - 0.3 * x[1]) ** 2, -x[1]], [0.3, 1]),
        (lambda x: [-((x[0] - 0.6) ** 2), 1], [0, 0.5]),
    ],
    ids=["plain", "scaled", "failing start", "failing region", "bound", "concave and flat"],
)
def test_quasi_newton_ends_at_the_equilibrium(costs, answer):
    result = nashbo.solve(costs, box_game(), method="quasi_newton", budget=200)
    assert result.x == pytest.approx(answer, abs=1e-4)
    assert len(result.evaluations) < 60
    assert result.evaluations[["x00", "x10"]].stack().between(0, 1).all()


def test_quasi_newton_does_not_circle_for_ever_among_points_that_it_knows():
    def costs(x):  # its slopes turn about the equilibrium, and lead round the edge of the box
        return (x[0] - 0.3) * (x[1] - 0.6) * np.array([1, -1])

    result = nashbo.solve(costs, box_game(), method="quasi_newton", budget=90)
    assert len(result.evaluations) == 90


def test_the_fixed_point_does_not_vouch_for_the_corner_of_p1():
    runs = [
        nashbo.solve(p1.costs, p1_game(), method="fixed_point", budget=500, seed=s)
        for s in range(8)
    ]
    trapped = [run for run in runs if run.x[0] > 9]
    assert trapped
    assert all(run.status == "uncertain" for run in trapped)


def test_the_fixed_point_ignores_listed_actions_throughout():
    game = Game(Player(name, {name: Real(0, 1)}, actions=[0, 1]) for name in "ab")
    result = nashbo.solve(bowl, game, method="fixed_point", budget=600)
    assert result.x == pytest.approx([0.4, 0.6], abs=1e-3)


def test_a_rounds_draws_are_freed_without_a_garbage_collection():
    gc.collect()
    gc.disable()
    try:
        result = nashbo.solve(bowl, box_game(), budget=10)
        assert len(result.trace) > 2
        assert not any(type(item) is GainSamples for item in gc.get_objects())
    finally:
        gc.enable()
