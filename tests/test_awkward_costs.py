import itertools

import numpy as np
import pytest

import nashbo
from simulators import p1
from support import bowl, box_game, p1_game

methods = pytest.mark.parametrize("method", ["pe", "sur", "regret"])


def assert_solves_p1(costs, method, budget=30):
    result = nashbo.solve(costs, p1_game(), method=method, budget=budget)
    assert result.x == pytest.approx([-3.786, 15] if method == "regret" else [-4, 15], abs=0.05)
    return result


@pytest.mark.parametrize("method", ["pe", "regret"])
@pytest.mark.parametrize(("factor", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e6), ([1e9, 1e-9], 0)])
def test_units_do_not_matter(method, factor, shift):
    assert assert_solves_p1(lambda x: p1.costs(x) * factor + shift, method, 32).status == "found"


@methods
@pytest.mark.parametrize("factor", [[1000, -1000], [1000, 1]])
def test_a_few_huge_costs_do_not_stall_it(method, factor):
    def costs(x):
        return np.where(x[0] > 6 and x[1] > 4, p1.costs(x) * factor, p1.costs(x))

    assert assert_solves_p1(costs, method).evaluations.cost_a.max() > 1000


@methods
def test_a_failing_region_is_recorded_and_avoided(method):
    def costs(x):
        if x[0] > 4:
            raise RuntimeError("diverged")
        return p1.costs(x) if x[1] > 1 else [np.nan, 0]

    calls = assert_solves_p1(costs, method, 35).evaluations
    assert calls.error[calls.x1 > 4].str.contains("RuntimeError: diverged").all()
    assert ((calls.status == "failed") == ((calls.x1 > 4) | (calls.x2 <= 1))).all()
    # Half of the box fails.
    assert (calls.status[6:] == "failed").mean() < 0.3


@methods
def test_failures_by_chance_block_nothing(method):
    count = itertools.count(1)
    assert_solves_p1(lambda x: p1.costs(x) if next(count) % 4 else None, method, 36)


@methods
@pytest.mark.parametrize("seed", range(3))
def test_no_claim_is_made_when_the_equilibrium_itself_fails(method, seed):
    def costs(x):
        return bowl(x) if np.abs(x - [0.4, 0.6]).max() > 0.15 else [np.inf, 0]

    result = nashbo.solve(costs, box_game(actions=11), method=method, budget=30, seed=seed)
    assert result.status != "found"


@methods
def test_constant_costs(method):
    result = nashbo.solve(
        lambda x: [bowl(x)[0], 7.0], box_game(actions=11), method=method, budget=24
    )
    assert 2 * (result.x[0] - 0.4) == pytest.approx(result.x[1] - 0.6, abs=0.11)
    assert result.costs[1] == 7
    assert result.regret_bound[1] < 1e-9
    flat = nashbo.solve(lambda x: [0, 0], box_game(actions=3), method=method, budget=9)
    assert flat.costs == pytest.approx([0, 0])


def test_a_simulator_that_always_fails_stops_the_run_early():
    calls = []
    with pytest.raises(nashbo.NashboError, match=r"(?s)first 6 calls all failed.*expected 2 real"):
        nashbo.solve(calls.append, box_game(), budget=100, initial=20)
    assert len(calls) == 6


@pytest.mark.parametrize(
    "options", [{"method": "pe"}, {"method": "regret"}, {"equilibrium": "mixed"}]
)
def test_a_lone_huge_cost_is_not_forgotten(options):
    def costs(x):
        return 100 if tuple(x) == (2, 2) else (x[0] - 2) ** 2 + x[1] / 10, (x[1] - 2) ** 2 + x[
            0
        ] / 10

    game = nashbo.Game(nashbo.Player(name, {name: nashbo.Integer(0, 4)}, 5) for name in "ab")
    assert nashbo.solve(costs, game, budget=25, **options).x.tolist() in ([1, 2], [3, 2])


def test_a_few_equal_values_are_not_taken_for_a_constant():
    result = nashbo.solve(lambda x, rng: [0, 0], box_game(actions=2), budget=8, tolerance=1e-3)
    assert (len(result.evaluations), result.status) == (8, "uncertain")
    assert nashbo.solve(bowl, box_game(actions=9), budget=1).probability < 0.5


@pytest.mark.parametrize(
    "options", [{"method": "pe"}, {"method": "regret"}, {"equilibrium": "mixed"}]
)
def test_no_early_stop_before_distant_deviations_are_tested(options):
    def costs(x):
        return (x[0] - 0.3) ** 2 - 0.8 * np.exp(-(((x[0] - 0.85) / 0.08) ** 2)), (x[1] - 0.5) ** 2

    result = nashbo.solve(costs, box_game(actions=41), budget=40, tolerance=0.05, **options)
    assert result.x[0] == pytest.approx(0.85, abs=0.03)


def test_a_tolerance_finer_than_the_model_is_not_claimed():
    def costs(x):
        return (x - [0.7, 0.3]) ** 2 + 1e5 * x[::-1]

    result = nashbo.solve(costs, box_game(actions=11), budget=25, tolerance=1e-3)
    assert (result.status == "found") == (result.regret_bound <= 1e-3).all()
    assert result.x == pytest.approx([0.7, 0.3])


@pytest.mark.parametrize("actions", [11, None])
@pytest.mark.parametrize(
    ("first", "last", "seed"), [(8, 12, 0), (3, 6, 0), (11, 12, 0), (11, 12, 5), (14, 20, 0)]
)
def test_an_outage_is_not_a_region(actions, first, last, seed):
    count = itertools.count(1)

    def costs(x):
        return None if first <= next(count) <= last else bowl(x)

    result = nashbo.solve(costs, box_game(actions=actions), budget=60, tolerance=1e-3, seed=seed)
    assert (result.status, result.x) == ("found", pytest.approx([0.4, 0.6], abs=0.02))
    assert len(result.evaluations) < 50


def test_a_failure_that_holds_back_a_claim_gets_one_more_try_when_the_grid_is_exhausted():
    tried = []

    def costs(x):
        tried.append(tuple(x))
        return None if tried.count((0.5, 0.5)) == 1 and tuple(x) == (0.5, 0.5) else (x - 0.5) ** 2

    result = nashbo.solve(costs, box_game(actions=3), budget=30, noise=0)
    assert (result.status, result.x.tolist(), len(tried)) == ("found", [0.5, 0.5], 10)
