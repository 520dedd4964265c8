"""Intervals, welfare, the social optimum, stability and other equilibria."""

import numpy as np
import pytest
from scipy.optimize import minimize

import nashbo
from nashbo import Game, NashboError, Player, Real
from nashbo.frontend.report.numbers import supported, with_interval
from nashbo.frontend.report.remarks import remarks
from nashbo.solver.concepts.stability import is_stable
from nashbo.solver.views import View
from simulators.question_games import conventions
from support import box_game


def firms(constraints=None, weights=(1, 1), **keys):
    players = zip("ab", weights, strict=True)
    return Game(
        [Player(n, {f"q{n}": Real(0, 10)}, goal="maximize", weight=w, **keys) for n, w in players],
        constraints,
    )


def market(x):
    """The equilibrium is (5, 3), with profits of 25 and 9. The best total is 42.25, at (6.5, 0)."""
    price = 14 - x[0] - x[1]
    return {"a": (price - 1) * x[0], "b": (price - 3) * x[1], "price": price}


def told(game, costs, points, **options):
    with nashbo.Session(game, budget=500, **options) as session:
        for x in points:
            session.tell(x, costs(x))
        return session.result()


def test_under_noise_the_intervals_cover_the_truth_and_are_as_wide_as_the_scatter():
    """Under the cap the variational equilibrium is (4, 2), at a price of 3."""
    true, tables = np.array([4, 2, 28, 10, 8, 3]), []
    for rng in map(np.random.default_rng, range(12)):

        def noisy(x, rng=rng):
            return {name: value + rng.normal(0, 0.5) for name, value in market(x).items()}

        points = np.array([4, 2]) + rng.uniform(-2, 2, (30, 2))
        result = told(firms(["qa + qb <= 6"]), noisy, points, noise=0.5)
        price = result.constraints.loc[0, ["multiplier", "multiplier_low", "multiplier_high"]]
        tables.append([*result.intervals.to_numpy(), price.to_numpy(float)])
    assert result.intervals.index.tolist() == ["qa", "qb", "cost_a", "cost_b", "price"]
    values, lows, highs = np.moveaxis(tables, 2, 0)
    assert ((lows <= true) & (true <= highs)).mean() >= 0.88
    widths = np.median(highs - lows, axis=0) / np.sqrt(((values - true) ** 2).mean(axis=0))
    assert ((widths > 2) & (widths < 10)).all()  # 3.9 for a Gaussian


def test_a_whole_variables_interval_holds_each_value_that_may_be_best():
    game = Game(
        [Player("a", {"n": nashbo.Integer(0, 9)}), Player("b", {"c": nashbo.Choice([5, 1, 3])})]
    )
    rng = np.random.default_rng(0)
    points = [[n, c] for n in range(10) for c in (1, 3, 5)]
    result = told(
        game, lambda x: (np.array(x) - [4.5, 4]) ** 2 + rng.normal(0, 0.3, 2), points, noise=0.3
    )
    assert result.intervals.loc[["n", "c"], ["low", "high"]].to_numpy().tolist() == [[4, 5], [3, 5]]


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((3.16634, 2.71, 3.62), "3.2 (2.7 to 3.7)"),
        ((4.1e-21, -1e-7, 1e-7), "0 (-1e-07 to 1e-07)"),
        ((3e-7, 2e-7, 4e-7), "3e-07 (2e-07 to 4e-07)"),
        ((-0.001, -0.3, 0.3), "0.0 (-0.3 to 0.3)"),
        ((123456.7, 121000, 126000), "123000 (121000 to 126000)"),
        ((5.0000003, 4.999999, 5.000001), "5.00000"),
        ((1234567.0, 1234566.999, 1234567.001), "1234567"),
        ((3e-7, 2.9999e-7, 3.0001e-7), "3e-07"),
        ((0.39961, 0.39932, 0.3999), "0.400"),
        ((2.5, np.nan, np.nan), "2.5"),
    ],
)
def test_only_the_digits_that_an_interval_supports_are_printed(numbers, text):
    assert with_interval(*numbers, span=10) == text


def test_printed_ends_never_narrow_an_interval():
    rng = np.random.default_rng(0)
    for _ in range(300):
        low, value, high = np.sort(
            rng.normal(rng.normal(), 10.0 ** rng.integers(-8, 1), 3)
        ) * 10.0 ** rng.integers(-20, 20)
        middle, below, above = map(float, supported(value, low, high))
        slack = 1e-6 * (high - low)
        assert below - slack <= low <= high <= above + slack and below <= middle <= above
        assert above - below < 1.5 * (high - low)


@pytest.mark.parametrize("keys", [{}, {"actions": 21}])
def test_every_nash_result_has_the_price_of_anarchy(keys):
    table = nashbo.solve(market, firms(**keys), budget=14).welfare
    here = table.value.estimate if keys else 34  # the grid has several equilibria
    assert table.value.tolist() == pytest.approx(
        [here, 42.25, 42.25 - here, 42.25 / here], rel=1e-3
    )
    assert table.value.between(table.low, table.high).all()


def test_welfare_counts_each_alike_player_and_has_no_ratio_across_zero():
    game = Game([Player("firm", {"q": Real(0, 4)}, count=3)])
    table = nashbo.solve(lambda q: 4.5 - q * (8 - q.sum()), game, budget=12).welfare
    assert table.value.to_dict() == pytest.approx(
        {"estimate": 1.5, "optimum": -2.5, "loss": 4}, abs=1e-3
    )


def test_the_social_optimum_takes_over_a_runs_calls(tmp_path):
    def costs(x):
        return np.cosh(2 * x[0] - 1) + x[1] ** 2, np.cosh(2 * x[1] - 1.2) + np.exp(x[0])

    def game(weight):
        return Game([Player("a", {"x": Real(0, 1)}), Player("b", {"y": Real(0, 1)}, weight=weight)])

    nash = nashbo.solve(costs, game(1), budget=12, out=tmp_path)
    result = nashbo.solve(costs, game(0.5), budget=24, out=tmp_path, equilibrium="social")
    best = minimize(lambda x: np.dot(costs(x), [1, 0.5]), [0.5, 0.5])
    assert result.evaluations[:12].equals(nash.evaluations) and len(result.evaluations) == 24
    assert result.x == pytest.approx(best.x, abs=1e-3) and result.trace.evaluations[0] == 12
    assert result.costs == pytest.approx(costs(best.x), abs=2e-3)
    assert 0 <= np.dot(costs(result.x), [1, 0.5]) - best.fun + 1e-9 <= result.regret_bound[0]


@pytest.mark.report
@pytest.mark.parametrize(("cap", "each", "total"), [(20, 2, 36), (4.5, 1.5, 33.75)])
def test_identical_players_share_the_social_optimum(cap, each, total, tmp_path):
    """Three firms act as one monopolist, whose profit is (12 - Q) Q."""

    def profits(x):
        return (12 - x.sum()) * x

    firm = Player("firm", {"q": Real(0, 5)}, goal="maximize", count=3)
    game = Game([firm], [f"sum(q) <= {cap}"])
    nashbo.solve(profits, game, budget=9, out=tmp_path, start=[1, 1, 1])
    keys = {"equilibrium": "social", "tolerance": 1e-3, "start": [1, 1, 1]}
    result = nashbo.solve(profits, game, budget=40, out=tmp_path, **keys)
    assert result.status == "found" and result.x == pytest.approx([each] * 3, abs=0.01)
    assert result.costs == pytest.approx([total / 3] * 3, abs=0.01)
    assert result.welfare.value["optimum"] == pytest.approx(total, abs=0.01)
    assert result.constraints.multiplier[0] == pytest.approx(12 - 6 * each, abs=0.01)
    assert "identical players make one move" in (tmp_path / "report.html").read_text()


def test_a_planner_gives_a_role_the_price_of_each_of_its_players_and_no_lone_curve():
    def profits(x):
        return (12 - x.sum()) * x

    firm = Player("firm", {"q": Real(0, 5)}, goal="maximize", count=3, constraints=["q <= 1"])
    result = nashbo.solve(profits, Game([firm]), budget=14, equilibrium="social")
    row = result.constraints.iloc[0]
    assert [row.multiplier, row.multiplier_low] == pytest.approx([12 - 2 * 3] * 2, abs=0.01)
    with pytest.raises(NashboError, match="move identical players together"):
        nashbo.plots.slices(result)
    with pytest.raises(NashboError, match="calls at which identical players make one move"):
        told(Game([firm]), profits, np.array([[0.1, 0.2, 0.3]]), equilibrium="social")


def test_the_planner_keeps_each_players_own_constraint_though_it_names_a_cost():
    a, b = (
        Player("a", {"qa": Real(0, 10)}, goal="maximize"),
        Player("b", {"qb": Real(0, 10)}, goal="maximize", constraints=["b >= 5"]),
    )
    result = nashbo.solve(market, Game([a, b]), budget=24, equilibrium="social")
    least = {"type": "ineq", "fun": lambda x: market(x)["b"] - 5}
    best = minimize(lambda x: -market(x)["a"] - market(x)["b"], [4, 2], constraints=least)
    assert result.x == pytest.approx(best.x, abs=0.02)


@pytest.mark.parametrize(
    ("game", "keys", "words"),
    [
        (lambda: firms(weights=(1, -1)), {}, "weight must be a finite number from 0"),
        (lambda: firms(weights=(0, 0)), {}, "all are 0"),
        (firms, {"tolerance": [1, 2]}, "one value, for the total"),
        (lambda: firms(actions=[1, 2]), {}, "cannot keep 'a' to its actions"),
        (lambda: firms(actions=11, count=2), {}, "cannot keep 'a' to its actions"),
        (firms, {"all_equilibria": True}, "not combine with equilibrium social"),
    ],
)
def test_a_bad_social_study_is_explained(game, keys, words):
    with pytest.raises(NashboError, match=words):
        nashbo.Session(game(), budget=9, equilibrium="social", **keys)


@pytest.mark.parametrize("seed", range(6))
def test_stability_is_that_of_the_best_replies_jacobian(seed):
    rng = np.random.default_rng(seed)
    slopes = rng.normal(0, 1, (3, 3)) * ~np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1]], bool)

    def costs(x):
        gaps = x - 0.5 - slopes @ (x - 0.5)
        return gaps[:2] @ [[2, 1], [1, 3]] @ gaps[:2], gaps[2] ** 2

    model = told(box_game((2, 1)), costs, rng.random((30, 3)))._model
    stable = is_stable(View(model), np.ones(2), np.full(3, 0.5), [1, 1], rng)
    rate = np.linalg.eigvals(slopes).real.max() - 1
    assert stable is (None if abs(rate) < 0.02 else bool(rate < 0))


def test_stability_is_blank_where_the_calls_leave_the_replies_slopes_in_doubt():
    slopes = np.array([[0, 0, -0.41], [0, 0, 1.14], [-0.33, 0.8, 0]])  # unstable by 0.023

    def costs(x):
        gaps = x - 0.5 - slopes @ (x - 0.5)
        return gaps[:2] @ [[2, 1], [1, 3]] @ gaps[:2], gaps[2] ** 2

    options = {"budget": 60, "tolerance": 1e-3, "scope": "local", "start": [0.5] * 3}
    for result in (
        nashbo.solve(costs, box_game((2, 1)), **options),
        nashbo.verify(costs, box_game((2, 1)), [0.5] * 3, budget=40, scope="local"),
    ):
        assert result.status == "found" and not result.equilibria.stable.fillna(False)[0]


def test_alike_players_who_would_split_up_are_unstable():
    """Each wants 2.5 times less for each unit that its one rival has."""
    game = Game([Player("firm", {"q": Real(0, 1)}, count=2)])
    result = nashbo.solve(lambda q: (q - 0.5 + 2.5 * (q[::-1] - 0.5)) ** 2, game, budget=20)
    assert result.x == pytest.approx([0.5, 0.5], abs=1e-3)
    assert result.equilibria.stable.tolist() == [False]


def test_a_plain_run_prefers_a_stable_equilibrium_and_lists_the_others():
    result = nashbo.solve(conventions, box_game(), budget=40, start=[0.5, 0.5], initial=4)
    table = result.equilibria
    assert table.stable[0] and (abs(table.x00[1:] - 0.5) < 0.1).any()
    assert table.stable.isna().equals(table.status != "found")


def test_all_equilibria_are_settled_each_with_its_stability():
    options = {"tolerance": 1e-3, "all_equilibria": True}
    result = nashbo.solve(conventions, box_game(), budget=90, **options)
    table = result.equilibria.sort_values("x00")
    assert (
        result.status == "found" and len(result.evaluations) < 90 and set(table.status) == {"found"}
    )
    assert table.x00.to_numpy() == pytest.approx([0, 0.5, 1], abs=0.02)
    assert table.stable.tolist() == [True, False, True]
    calls = result.evaluations.iloc[:-6, 1:3].to_numpy()
    assert told(box_game(), conventions, calls, **options).status == "uncertain"


def test_only_a_search_for_all_equilibria_says_that_there_is_no_other():
    for every in (False, True):
        result = nashbo.solve(market, firms(), budget=40, tolerance=1e-3, all_equilibria=every)
        assert "is stable" in remarks(result)
        assert ("no other equilibrium" in remarks(result)) == every


def test_a_method_that_makes_no_tests_does_not_ask_for_more_budget():
    result = nashbo.solve(market, firms(), budget=16, method="random")
    assert "use method regret" in result.note and "budget" not in result.note


@pytest.mark.parametrize("on_change", ["stop", "keep"])
def test_calls_that_cannot_be_kept_are_offered_for_import(tmp_path, on_change):
    nashbo.solve(market, firms(), budget=6, out=tmp_path / "run")
    swept = Game(firms().players, sweep={"tax": Real(0, 1, step=0.5)})
    with pytest.raises(NashboError, match=r"(?s)no 'tax'.*as `data.*`values`") as raised:
        nashbo.solve(market, swept, budget=8, out=tmp_path / "run", on_change=on_change)
    assert "--keep" not in str(raised.value).splitlines()[-1]
    data = {"file": tmp_path / "run/evaluations.csv", "values": {"tax": 0}}
    calls = nashbo.solve(market, swept, budget=2, data=data).evaluations
    assert (len(calls), calls.tax[:6].tolist()) == (8, [0] * 6)


def test_all_equilibria_are_not_claimed_if_a_failing_region_hides_one():
    def costs(x):
        replies = np.array([0.5 + 0.4 * np.tanh(6 * (x[1] - 0.5)), x[0]])
        return None if np.abs(x - 0.9).max() < 0.12 else (x - replies) ** 2

    result = nashbo.solve(costs, box_game(), budget=90, tolerance=1e-3, all_equilibria=True)
    assert result.status == "uncertain" and "keep failing" in result.note


@pytest.mark.parametrize(("top", "words"), [(2, "not settled"), (13, "12 equilibria or more")])
def test_all_equilibria_are_not_claimed_if_one_fails_or_the_list_is_cut(top, words):
    game = Game(Player(name, {name: nashbo.Integer(0, top)}) for name in "xy")
    points = np.array([*np.ndindex(top + 1, top + 1)], float)
    points = points[np.abs(points[:, 0] - points[:, 1]) <= 2]

    def costs(x):
        return [(x[0] - x[1]) ** 2] * 2 if x.any() or top > 2 else None

    result = told(game, costs, points, all_equilibria=True, tolerance=0.1, noise=0)
    assert result.status == "uncertain" and words in result.note
