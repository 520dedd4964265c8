"""Local and global claims, the memory of the search, and what makes many variables affordable."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize

import nashbo
from nashbo import Game, NashboError, Player, Real
from nashbo.game.calls import Call, Calls
from nashbo.game.options import Options
from nashbo.game.plan import Plan
from nashbo.model.fitter import SurrogateFitter
from nashbo.model.fitting import refitting
from nashbo.model.fitting.fit import thinned
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.growing_gram import GrowingGram
from nashbo.model.student import FREEDOM, WIDENING
from nashbo.model.widening import Checks
from nashbo.solver.concepts.ascent import ContinuumGains, Neighbourhood
from nashbo.solver.concepts.minima import hill_valley
from nashbo.solver.evidence import notes
from nashbo.solver.evidence.basins import Basin
from nashbo.solver.evidence.coverage import Coverage
from nashbo.solver.evidence.moves import Moves
from nashbo.solver.evidence.probes import Probes
from nashbo.solver.searches.table import search_for
from nashbo.solver.views import View
from support import bowl, box_game, random_posterior, true_regret, write_study


def fitted(costs, sizes, points, constraints=None):
    game = Game(box_game(sizes).players, constraints=constraints)
    plan = Plan(game, Options(budget=len(points), initial=len(points)))
    calls = [Call(k, x, x, np.array(costs(x))) for k, x in enumerate(points, 1)]
    return SurrogateFitter(plan)(Calls(plan.game.space, asked=calls))


@pytest.mark.parametrize(
    ("constraint", "is_beyond"),
    [("x01 <= 0.5 + (x00 - 0.5)**2 / 4", False), ("abs(x00 - 0.5) >= 0.3", True)],
)
def test_a_curved_boundary_is_no_hill_but_a_gap_in_the_feasible_set_is(constraint, is_beyond):
    points = np.random.default_rng(0).random((20, 3))
    model = fitted(lambda x: (x[0] ** 2 - x[1], x[2] ** 2), (2, 1), points, [constraint])
    ends = np.array([[0.1, 0.539, 0.5], [0.9, 0.539, 0.5]])
    assert hill_valley(model, 0, ends[:1], ends[None, 1:])[0].item() == is_beyond


def test_a_centre_that_a_constraint_just_closes_offers_no_huge_gain():
    points = np.random.default_rng(0).random((20, 3))
    model = fitted(lambda x: (x[0] ** 2 - x[1], x[2] ** 2), (2, 1), points, ["x01 <= 0.5"])
    gains = Neighbourhood(model, 0, np.array([0, 0.5001, 0.5])).gains(np.zeros((3, 5)))
    assert gains == pytest.approx(0, abs=0.01)


def test_a_point_on_a_learnt_boundary_is_feasible_however_its_mean_is_rounded():
    rng, game = np.random.default_rng(0), Game(box_game((3, 3)).players, constraints=["load <= 1"])
    points = rng.random((120, 6))
    loads = np.exp(points.mean(axis=1) - 0.5)
    calls = [
        Call(k + 1, x, x, x[::3] ** 2, extras={"load": loads[k]}) for k, x in enumerate(points)
    ]
    plan = Plan(game, Options(budget=120, initial=120))
    feasible = SurrogateFitter(plan)(Calls(game.space, asked=calls)).feasible
    level = brentq(
        lambda t: feasible.boundaries.values(np.full((1, 6), t)).item(), 0, 1, xtol=1e-15
    )
    assert feasible.contains(level + 1e-14 * rng.normal(size=(200, 6))).all()
    assert not feasible.contains(np.full((1, 6), level + 1e-6)).any()


def two_minima(x):
    """The first player has a minimum near 0.2, and one that is deeper by 0.3 near 0.8."""
    first = -0.7 * np.exp(-40 * (x[0] - 0.2) ** 2) - np.exp(-40 * (x[0] - 0.8) ** 2)
    return first, (x[1] - 0.5) ** 2


def test_a_local_claim_stays_by_its_start_and_a_global_one_goes_on(tmp_path):
    options = {"start": {"x00": 0.17, "x10": 0.4}, "tolerance": 1e-3, "budget": 45, "out": tmp_path}
    local = nashbo.solve(two_minima, box_game(), scope="local", **options)
    assert local.evaluations.loc[0, ["x00", "x10"]].tolist() == [0.17, 0.4]
    assert local.status == "found" and local.x == pytest.approx([0.2, 0.5], abs=0.01)
    assert (local.local_bound <= 1e-3).all() and local.regret_bound[0] > 0.3
    stored = json.loads((tmp_path / "result.json").read_text())
    assert stored["scope"] == "local" and stored["local_bound"]["p0"] == local.local_bound[0]

    so_far = nashbo.solve(two_minima, box_game(), **options | {"budget": len(local.evaluations)})
    assert so_far.status == "uncertain" and "is a local equilibrium" in so_far.note
    whole = nashbo.solve(two_minima, box_game(), **options)
    assert whole.status == "found" and whole.x == pytest.approx([0.8, 0.5], abs=0.01)
    assert (whole.local_bound <= whole.regret_bound).all()


def test_auto_stops_at_the_default_tolerance():
    result = nashbo.solve(lambda x: bowl(x), box_game(), budget=60, tolerance="auto")
    assert result.status == "found" and len(result.evaluations) < 40
    assert (true_regret(bowl, box_game(), result.x)[0] <= result.tolerance).all()


@pytest.mark.parametrize("method", ["regret", "quasi_newton", "fixed_point", "pe"])
def test_every_method_calls_the_start_first_to_the_last_digit(method):
    game = box_game(actions=8, bounds=(0.1, 0.8))
    start = pd.Series({"x10": 0.7, "x00": 0.3})
    with nashbo.Session(game, budget=20, method=method, start=start) as session:
        assert session.ask()[0].tolist() == [0.3, 0.7]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"start": {"x": 0.3}}, "start: give one value for each"),
        ({"start": {"x": 0.3, "y": 7}}, "start: y"),
        ({"start": {"x": 0.33, "y": 0.5}}, "none of the actions of 'a'"),
        ({"start": [0.9, 0.9], "constraints": ["x + y <= 1"]}, "start: it breaks the constraint"),
        ({"scope": "local"}, "only off a grid"),
        ({"tolerance": "automatic"}, "should be auto, a number"),
    ],
)
def test_a_bad_start_scope_or_tolerance_is_explained(keys, words, tmp_path, cli):
    with pytest.raises(NashboError, match=words):
        cli("check", write_study(tmp_path, None, **keys))


def test_each_draw_is_maximised_over_all_of_a_players_variables():
    """With an error e in the gradient, the gain in a quadratic cost is eᵀ H⁻¹ e / 2."""
    rng, width = np.random.default_rng(0), 10
    points = 0.5 + 0.3 * rng.uniform(-1, 1, (150, width + 1))
    model = fitted(lambda x: (((x[:width] - 0.5) ** 2).sum(), x[-1] ** 2), (width, 1), points)
    cost, centre = model.costs[0], np.full(width + 1, 0.5)
    noisy = cost.posterior.__class__(
        cost.posterior.kernel, points, cost.posterior.values, np.full(150, 1e-3)
    )
    model = replace(model, outputs=[replace(cost, posterior=noisy), model.costs[1]])
    around = Neighbourhood(model, 0, centre)
    bound = ContinuumGains([around], np.empty((0, width + 1)), rng).bound

    steps = 0.01 * np.eye(width, width + 1)
    slopes = model.costs[0].differences(centre + steps, centre - steps)
    errors = rng.standard_normal((20_000, slopes.root.shape[1])) @ slopes.root.T * 50
    scale = cost.prior.scaling.scale
    exact = np.quantile(((errors * scale) ** 2).sum(axis=1) / 4, 0.95**0.5)
    assert 0.9 * exact < bound < 2 * exact


def test_a_step_within_bounds_is_the_one_that_an_optimiser_finds():
    rng = np.random.default_rng(1)
    half = rng.normal(size=(4, 4)) / 3 + np.eye(4)
    points = rng.random((40, 5))
    model = fitted(lambda x: (((half @ (x[:4] - 0.1)) ** 2).sum(), x[4] ** 2), (4, 1), points)
    centre = np.array([0.0, 0.12, 0.03, 0.1, 0.5])
    mean, errors = model.costs[0].posterior.mean, rng.normal(0, 0.3, (5, 4))
    for error, gain in zip(errors, Neighbourhood(model, 0, centre).steps(errors)[1], strict=True):
        best = minimize(
            lambda step, error=error: mean(centre[None] + [*step, 0])[0] + error @ step,
            np.zeros(4),
            bounds=[(max(-0.1, -x), 0.1) for x in centre[:4]],
        )
        assert gain == pytest.approx(mean(centre[None])[0] - best.fun, rel=0.05)


def test_a_narrow_basin_needs_spread_out_calls_and_a_convex_cost_none():
    rng, centre = np.random.default_rng(0), np.full(3, 0.5)

    def basin(cost, spread, other=0.5):
        far = np.column_stack([rng.random((spread, 2)), np.full(spread, other)])
        points = np.vstack([centre + rng.normal(0, 0.12, (40, 3)), far])
        model = fitted(lambda x: (cost(((x[:2] - 0.5) ** 2).sum()), x[2] ** 2), (2, 1), points)
        moves = Moves(model, 0)
        return Basin(model, moves, centre, moves.line(centre))

    def well(q):
        return -np.exp(-8 * q)

    assert basin(np.cosh, 5).risk < 0.02  # which a claim allows
    few, many = basin(well, 10), basin(well, 70)
    assert few.share <= 0.5 and few.risk > 0.1 and many.risk < few.risk / 2
    assert np.linalg.norm(few.model.tried - few.best_test, axis=1).min() > 0.1
    # The minimum may have been elsewhere while the other player stood so far off.
    assert basin(well, 70, other=1.0).risk > 0.1


def test_a_hit_narrows_only_the_bound_of_a_player_who_moved():
    centre = np.full(2, 0.5)
    points = centre + np.outer(np.full(8, 0.01), [1, 0])
    moved, still = (
        Checks(points, np.zeros(8), np.ones(8), is_own, 2).law(centre, True, WIDENING)
        for is_own in np.eye(2, dtype=bool)
    )
    assert moved[0] < WIDENING and still == (WIDENING, FREEDOM)


def test_under_noise_the_bound_holds_within_twenty_times_the_regret():
    """The median is over designs, since one regret may be next to nothing by luck."""

    def costs(x):
        return np.array([(x[0] - x[1] / 2 + 0.1) ** 2, (x[1] - 0.7) ** 2])

    search, bounds, regrets = search_for(Plan(box_game(), Options(budget=40, noise=0.02))), [], []
    for rng in map(np.random.default_rng, range(8)):
        points = np.array([0.25, 0.7]) + rng.uniform(-0.25, 0.25, (40, 2))
        calls = [Call(0, x, x, costs(x) + rng.normal(0, 0.02, 2)) for x in points]
        estimate = search.conclude(Calls(search.game.space, calls))[0]
        bounds.append(estimate.local_bound)
        regrets.append(costs(estimate.codes))
    assert np.less_equal(regrets, bounds).all(axis=1).sum() >= 7
    assert np.median(np.max(bounds, axis=1)) < 20 * np.median(np.max(regrets, axis=1))


def test_a_fit_of_many_calls_reads_the_latest_and_every_one_that_stands_alone():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.random((40, 10)), rng.normal(0.5, 0.01, (900, 10))])
    kept = thinned(Dataset.of(points, np.arange(940.0))).values
    assert len(kept) == 400 and {*range(40), *range(740, 940)} <= set(kept)


def test_of_equal_equilibria_the_search_keeps_to_one():
    def costs(x):
        return (x[0] - x[1]) ** 2, (x[1] - x[0]) ** 2

    trace = nashbo.solve(costs, box_game(), budget=20).trace
    assert np.ptp(trace.x00[trace.evaluations >= 10]) < 0.05


def test_mixed_play_goes_on_from_its_last_mixture():
    """The players gain by matching at either end, so there are two equilibria."""
    game, points = box_game(), np.random.default_rng(0).random((12, 2))
    calls = [Call(0, x, x, np.full(2, -np.prod(x - 0.5))) for x in points]
    search = search_for(Plan(game, Options(budget=12, equilibrium="mixed")))
    for end in (0.0, 1.0):
        last = [(np.array([[end]]), np.ones(1))] * 2
        estimate = search.conclude(Calls(game.space, calls, strategies=last))[0]
        assert estimate.codes == pytest.approx([end, end])


def test_a_long_run_resumes_from_its_saved_fits_and_does_without_them(tmp_path, monkeypatch):
    monkeypatch.setattr(refitting, "MANY_POINTS", 8)
    made, fit = [], refitting._fit
    monkeypatch.setattr(refitting, "_fit", lambda *given: made.append(1) or fit(*given))

    def result():
        made.clear()
        costs = lambda x: (abs(x[0] - x[1] / 2 - 0.1), np.cosh(x[1] - 0.6))  # noqa: E731
        found = nashbo.solve(costs, box_game(), budget=22, out=tmp_path, version="1")
        return [*found.x, *found.regret_bound], len(made)

    first, _ = result()
    assert result() == (first, 0)
    cache = tmp_path / "fits.cache"
    cache.write_bytes(b'[1]\n{"\xff\n' + cache.read_bytes()[:-300])
    assert result()[0] == first
    cache.unlink()
    assert result()[0] == first and made


def test_a_growing_gram_does_not_depend_on_when_its_points_came():
    rng = np.random.default_rng(0)
    kernel, points = random_posterior(rng, 3).kernel, rng.random((20, 3))
    stepwise, at_once = GrowingGram(kernel, points[:9]), GrowingGram(kernel, points[:9])
    stepwise(points[:13])
    assert (stepwise(points) == at_once(points)).all()
    assert at_once(points) == pytest.approx(kernel.covariance(points, points))


def test_noise_that_hides_a_players_moves_does_not_collapse_its_tolerance():
    def costs(x, rng):
        return np.array([1e-4 * x[0], (x[1] - 0.5) ** 2]) + 0.01 * rng.normal(size=2)

    assert nashbo.solve(costs, box_game(), budget=12, noise=0.01).tolerance[0] >= 1e-3 - 1e-12


def test_advice_keeps_within_the_limits():
    budget = notes.budget_left(Plan(box_game(), Options(budget=120)), Calls(box_game().space))
    assert "by the 4,880 calls that its limit allows" in notes.untested(2 * 10**8, budget)
    assert "at its limit" in notes.untested(10, notes.Budget(0, 0))


@pytest.mark.parametrize("start", [[0.333, 0.777], None])
def test_a_first_point_that_is_told_with_fewer_digits_is_not_asked_for_again(start):
    with nashbo.Session(box_game(), budget=20, start=start) as session:
        session.tell((first := session.ask(1)[0]).round(3) + 1e-4, bowl(first))
        assert np.abs(session.ask(1)[0] - first).max() > 0.01


def test_a_withdrawn_design_comes_back_without_its_start():
    with nashbo.Session(box_game(), budget=20, start=[0.333, 0.777]) as session:
        for point in (design := session.ask()):
            session.withdraw(point)
        assert np.array_equal(session.ask(), design[1:])


@pytest.mark.parametrize("actions", [5, 8, 10, 11, 30])
def test_covering_a_table_takes_about_26_calls_and_none_outside_the_box_count(actions):
    table = np.array([*product(np.linspace(0, 1, actions), repeat=2)])
    outside = np.random.default_rng(0).uniform(1.2, 4, (40, 2))
    assert 25 <= len(Coverage([slice(0, 2)], 0.1, axes=2).lacking([table], outside)) <= 27


def test_a_kept_run_follows_a_new_start_and_forgets_an_estimate_that_no_longer_fits(tmp_path):
    keys = {"scope": "local", "out": tmp_path / "a", "on_change": "keep"}
    nashbo.solve(two_minima, box_game(), budget=10, start=[0.2, 0.5], **keys)
    moved = nashbo.solve(two_minima, box_game(), budget=20, start=[0.8, 0.5], **keys)
    assert moved.evaluations.x00[10] == 0.8 and moved.x[0] == pytest.approx(0.8, abs=0.05)

    def costs(x):
        return (x[0] + 0.2) ** 2, (x[1] - 0.3) ** 2

    for budget, variable in ((9, nashbo.Real(-1, 1)), (16, nashbo.Real(0.01, 1, log=True))):
        game = nashbo.Game(
            [nashbo.Player("a", {"x": variable}), nashbo.Player("b", {"y": nashbo.Real(0, 1)})]
        )
        result = nashbo.solve(costs, game, budget=budget, out=tmp_path / "b", on_change="keep")
    assert result.fallbacks == 0 and result.x[0] < 0.1


def test_one_step_of_a_coarse_variable_is_a_local_move():
    game = nashbo.Game(nashbo.Player(name, {name: nashbo.Integer(0, 8)}) for name in "ab")
    result = nashbo.verify(
        lambda a, b: ((a - 2) ** 2, (b - 1) ** 2), game, [7, 1], budget=16, scope="local"
    )
    assert result.status == "refuted" and result.local_bound[0] == pytest.approx(9, rel=0.1)


def test_the_design_of_a_large_verification_moves_one_player_at_a_time():
    x = np.array([0.1] * 3 + [0.9] * 3)
    calls = nashbo.verify(lambda v: (v[0], v[3]), box_game((3, 3)), x, budget=11).evaluations
    moved = (calls.iloc[:, 1:7].to_numpy() != x).reshape(-1, 2, 3).any(axis=2).sum(axis=1)
    assert moved[0] == 0 and moved.max() == 1


def test_a_claim_among_several_variables_needs_longer_moves():
    rng, centre = np.random.default_rng(0), np.full(5, 0.5)
    corner = np.array([[1, 1, 1, 1, 0.5]])
    points = np.vstack([rng.random((20, 5)), centre + rng.normal(0, 0.005, (12, 5)), corner])

    def probes(points):
        model = fitted(lambda x: (((x[:4] - 0.5) ** 2).sum(), (x[4] - 0.5) ** 2), (4, 1), points)
        return Probes(View(model), centre, [Moves(model, 0), Moves(model, 1)])

    nearby = probes(points).uncalled_surroundings()
    assert np.linalg.norm(nearby - centre, axis=1) == pytest.approx([0.2 / 3] * 2)
    assert not probes(np.vstack([points, nearby])).uncalled_surroundings()


@pytest.mark.parametrize("seed", range(2))
def test_a_player_with_a_real_variable_tests_its_whole_steps_too(seed):
    def costs(x, n, y):
        return (x - y / 2) ** 2 + ((n - 10) / 20) ** 2 - 0.1 * (n == 11), (y - 0.8) ** 2

    both = {"x": Real(0, 1), "n": nashbo.Integer(0, 20)}
    game = Game([Player("a", both), Player("b", {"y": Real(0, 1)})])
    result = nashbo.solve(costs, game, budget=26, tolerance=1e-3, scope="local", seed=seed)
    assert result.x[1] == 11 or result.status == "uncertain"
    assert 11 in result.evaluations.n.tolist()


@pytest.mark.parametrize("is_passing", [True, False])
def test_a_failed_call_tests_no_slope(is_passing):
    failures = []

    def costs(x):
        gap = np.abs(x - [0.4, 0.8]).max()
        if 1e-4 < gap < 0.008 and not (is_passing and len(failures) > 1):
            failures.append(x)
            raise RuntimeError("no convergence")
        return (x[0] - x[1] / 2) ** 2, (x[1] - 0.8) ** 2

    result = nashbo.solve(costs, box_game(), budget=40, tolerance=1e-5, scope="local")
    assert failures and (result.status == "found") == is_passing
    assert len(result.evaluations) < 40


def test_a_percentage_of_a_cost_of_zero_is_explained():
    def costs(x):
        return (x[0] - x[1] / 2) ** 2 + 1, x[1] * (0.5 + x[0])

    assert "in cost units" in nashbo.solve(costs, box_game(), budget=14, tolerance="1%").note


def test_under_noise_a_cost_that_levels_off_is_searched_for_a_hidden_minimum():
    def costs(x, rng):
        own = 1 - np.exp(-3 * ((x[:2] - 0.4) ** 2).sum()), (x[2] - 0.5) ** 2
        return own + rng.normal(0, 0.01, 2)

    game = Game([Player("a", {"x": Real(0, 1, size=2)}), Player("b", {"y": Real(0, 1)})])
    assert nashbo.solve(costs, game, budget=80, noise=0.01).regret_bound.max() < 0.1
