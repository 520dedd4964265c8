"""Games whose answer lies in a small part of the box, and whose payoffs level off."""

import re

import numpy as np
import pytest
from scipy.optimize import brentq

import nashbo
from nashbo import Game, Integer, Player, Real
from nashbo.game.expressions import parse
from nashbo.game.feasibility.ranges import enclosure, open_ranges
from nashbo.game.zoom import Zoom
from nashbo.solver.evidence.basins import Basin
from nashbo.solver.evidence.moves import Moves
from support import box_game, told

PRICE = brentq(lambda p: 4 * (p - 0.5) * (1 - 1 / (2 + np.exp(4 * (p - 1)))) - 1, 0.5, 2)


def profits(prices):
    """Logit demand with a unit cost of 0.5. Two firms both ask `PRICE`."""
    prices = np.ravel(prices).astype(float)
    pull = np.exp(4 * (1 - prices))
    return (prices - 0.5) * pull / (1 + pull.sum())


def firms(variable, **options):
    return Game([Player(n, {f"p{n}": variable}, goal="maximize") for n in "ab"], **options)


@pytest.mark.parametrize("zoom", [Zoom(skew=30), Zoom(0.2, 0.3), Zoom(0.1, 0.6, 0.05)])
def test_a_zoom_is_a_smooth_increasing_map_with_an_inverse(zoom):
    fractions = np.linspace(-1, 2, 301)
    coordinates = zoom.coordinates(fractions)
    assert (np.diff(coordinates) > 0).all()
    assert zoom.fractions(coordinates) == pytest.approx(fractions)
    inside, step = np.linspace(0.05, 0.95, 7), 1e-4
    below, at, above = (zoom.fractions(inside + k * step) for k in (-1, 0, 1))
    slopes, curvatures = zoom.derivatives(inside)
    assert slopes == pytest.approx((above - below) / (2 * step), rel=1e-4)
    assert curvatures == pytest.approx((above - 2 * at + below) / step**2, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("variable", [Real(0.2, 20), Real(1, 1e4, log=True), Integer(-5, 900)])
def test_a_zoomed_variable_keeps_its_values_and_its_bounds(variable):
    zoomed = variable.zoomed(Zoom(skew=19))
    codes = variable.evenly(40)
    assert zoomed.decode(zoomed.encode(codes)) == pytest.approx(codes)
    assert zoomed.decode(np.array([[0.0], [1.0]])).tolist() == [variable.min, variable.max]
    assert zoomed.between(np.array([0.5])) == pytest.approx(variable.between(np.array([0.05])))
    assert repr(zoomed) == repr(variable)


def random_expression(rng, depth):
    if not depth:
        return rng.choice(["x", "y", "x", "y", "2", "0.5", "3", "(-1)", "(-2)", "0"])
    a, b = (random_expression(rng, rng.integers(depth)) for _ in range(2))
    unary = ["abs", "sqrt", "exp", "log", "log10", "log2", "-"]
    unary += ["sin", "cos", "tan", "arctan", "sinh", "cosh", "tanh"]
    binary = [f"({a} {sign} {b})" for sign in "+-*/^"] + [f"min({a}, {b})", f"max({a}, {b})"]
    return rng.choice(binary) if rng.random() < 0.6 else f"{rng.choice(unary)}({a})"


def test_an_enclosure_holds_every_value_of_a_random_expression():
    rng, finite = np.random.default_rng(0), 0
    for _ in range(1500):
        text = random_expression(rng, 3)
        g = parse(f"{text} <= 0", {}, {}, {})[0].g
        ends = {name: np.sort(rng.choice([-3, -1, -0.3, 0, 0.4, 1, 2.5], 2)) for name in "xy"}
        mesh = np.meshgrid(*(np.linspace(*pair, 23) for pair in ends.values()))
        with np.errstate(all="ignore"):
            values = np.ravel(g(dict(zip("xy", mesh, strict=True))))
        values = values[np.isfinite(values)]
        low, high = enclosure(g, ends)
        slack = 1e-9 * (1 + np.abs(values))
        assert ((low <= values + slack) & (values - slack <= high)).all(), (text, ends)
        finite += np.isfinite([low, high]).all()
    assert finite > 900


@pytest.mark.parametrize(
    ("shared", "of_a", "expected"),
    [
        (["abs(x - 50) + abs(y) <= 1"], [], [(49, 51), (-1, 1)]),
        (["x^2 + y^2 <= 4"], [], [(-2, 2), (-2, 2)]),
        (["0 <= x <= y", "exp(y) <= exp(3)"], [], [(0, 3), (0, 3)]),
        (["x + y == 1", "x >= 0", "y >= 0"], [], [(0, 1), (0, 1)]),
        ([], ["x^2 + y^2 <= 4"], [(-2, 2), (-100, 100)]),  # b may break a's constraint
        (["x * y >= 1", "x + y <= load"], [], [(-100, 100), (-100, 100)]),
    ],
)
def test_the_open_ranges_are_those_of_the_feasible_set(shared, of_a, expected):
    wide = Real(-100, 100)
    game = Game([Player("a", {"x": wide}, constraints=of_a), Player("b", {"y": wide})], shared)
    for name, (low, high) in zip("xy", expected, strict=True):
        found = wide.between(open_ranges(game)[name])
        margin = (high - low) / 10
        assert low - margin <= found[0] <= low and high <= found[1] <= high + margin


def test_a_bound_that_a_constraint_makes_redundant_costs_few_calls():
    def solved(top):
        users = [Player(f"p{i}", {f"x{i}": Real(0.01, top)}) for i in range(3)]
        game = Game(users, ["x0 + x1 + x2 <= 1"])
        return nashbo.solve(lambda x: x - x / x.sum(), game, budget=80, tolerance=1e-4)

    snug, loose = solved(1), solved(1000)
    assert snug.status == loose.status == "found"
    assert loose.x == pytest.approx([2 / 9] * 3, abs=0.01)
    assert len(loose.evaluations) <= 1.3 * len(snug.evaluations)


@pytest.mark.parametrize("constraint", ["x00 == 0.3", "x00 >= 1"])
def test_a_constraint_that_fixes_a_variable_cuts_no_range(constraint):
    game = Game(box_game().players, [constraint])
    result = nashbo.solve(lambda x: (x - 0.4) ** 2, game, budget=14)
    assert result.status == "found" and result.x[1] == pytest.approx(0.4, abs=1e-3)


def test_calls_far_outside_the_feasible_set_still_give_a_result():
    game = Game(box_game(bounds=(0, 100)).players, ["x00 + x10 <= 0.5"])
    result = told(game, lambda x, y: (x**2, y**2), [[10, 20], [30, 5], [50, 50]])
    assert result.status == "uncertain" and result.x.sum() <= 0.5 + 1e-9


def test_a_local_claim_tests_all_the_moves_that_a_cut_leaves_within_its_reach():
    def costs(x, y):
        return (x - 0.2) ** 2 - 0.6 * np.exp(-(((x - 0.8) / 0.1) ** 2)), (y - 0.4) ** 2

    game = Game([Player(n, {n: Real(0, 100)}, constraints=[f"{n} <= 1"]) for n in "xy"])
    for seed in range(4):
        options = {"start": [0.2, 0.4], "tolerance": 1e-3, "scope": "local", "seed": seed}
        result = nashbo.solve(costs, game, budget=22, **options)
        assert result.status == "uncertain" or result.x[0] > 0.7


def test_a_start_that_breaks_a_players_constraint_is_still_called():
    capped = Player("a", {"pa": Real(0.2, 200)}, goal="maximize", constraints=["pa + pb <= 4"])
    game = Game([capped, firms(Real(0.2, 200)).players[1]])
    result = nashbo.solve(profits, game, start=[150, 1], budget=8)
    assert result.evaluations[["pa", "pb"]].iloc[0].tolist() == [150, 1]


@pytest.fixture(scope="module")
def vast():
    return nashbo.solve(profits, firms(Real(0.2, 20)), budget=70, tolerance=1e-4)


def test_a_peak_beside_a_plateau_is_found_in_a_box_twenty_times_its_size(vast):
    assert vast.status == "found" and vast.x == pytest.approx([PRICE] * 2, abs=0.01)
    low, high = vast.intervals.loc["pa", ["low", "high"]]
    assert low <= PRICE <= high < low + 0.05


def test_the_figures_of_a_zoomed_run_are_in_the_users_values(vast):
    assert vast._model.zooms
    prices, modelled = nashbo.plots.slices(vast).axes[0].lines[0].get_data()
    assert [prices.min(), prices.max()] == [0.2, 20]
    assert modelled == pytest.approx([profits([p, vast.x[1]])[0] for p in prices], abs=0.03)


def test_a_run_resumes_exactly_across_a_change_of_zoom(vast, tmp_path):
    for budget in (9, 17, 70):
        game = firms(Real(0.2, 20))
        resumed = nashbo.solve(profits, game, budget=budget, tolerance=1e-4, out=tmp_path)
    assert resumed.evaluations[["pa", "pb"]].equals(vast.evaluations[["pa", "pb"]])


def test_the_answer_may_lie_near_an_upper_bound_and_on_a_lattice():
    game = firms(Integer(-2000, -20))
    result = nashbo.solve(lambda x: profits(-x / 100), game, budget=70, tolerance=1e-4)
    assert result.status == "found" and result.x == pytest.approx([-100 * PRICE] * 2, abs=1.5)


def test_identical_players_and_a_planner_zoom_too():
    game = Game([Player("firm", {"p": Real(0.2, 20)}, goal="maximize", count=2)])
    rivals = nashbo.solve(profits, game, budget=70, tolerance=1e-4)
    assert rivals.status == "found" and rivals.x == pytest.approx([PRICE] * 2, abs=0.01)
    cartel = brentq(lambda p: 4 * (p - 0.5) / (1 + 2 * np.exp(4 * (1 - p))) - 1, 0.5, 2)
    for planned in (game, firms(Real(0.2, 20))):
        result = nashbo.solve(profits, planned, budget=45, equilibrium="social", tolerance=1e-4)
        assert result.x == pytest.approx([cartel] * 2, abs=0.02)
        assert result.costs == pytest.approx(profits(result.x), abs=2e-3)


def test_a_quadratic_is_not_zoomed_wherever_its_answer_lies():
    result = nashbo.solve(lambda x: (x - 0.04 - x[::-1] / 9) ** 2, box_game(), budget=24)
    assert result.status == "found" and not result._model.zooms


def test_a_local_claim_covers_a_tenth_of_the_users_range_whatever_the_zoom():
    def with_second_peak(x):
        return profits(x) + 0.5 * np.exp(-(((x - 2.6) / 0.6) ** 4))

    game = firms(Real(0.2, 20))
    result = nashbo.solve(with_second_peak, game, budget=60, scope="local", start=[1, 1])
    assert (result.x > 2).all()


def basin_of(cost):
    points = np.column_stack([np.random.default_rng(0).random((90, 2)), np.full(90, 0.5)])
    centre = np.array([0.4, 0.4, 0.5])
    model = told(box_game((2, 1)), lambda *x: (cost(np.array(x[:2]) - 0.4), x[2]), points)._model
    moves = Moves(model, 0)
    return Basin(model, moves, centre, moves.line(centre))


def test_another_minimum_is_the_likelier_the_less_regular_a_cost_is():
    convex = basin_of(lambda u: np.cosh(3 * u).sum())
    one_sided = basin_of(lambda u: (np.expm1(-5 * u) ** 2).sum())
    well = basin_of(lambda u: -np.exp(-20 * u @ u))
    ripples = basin_of(lambda u: -np.cos(14 * u).sum())
    assert convex.probability == 0 < one_sided.probability < 0.25
    assert 0.5 < well.probability < ripples.probability
    assert well.bound(0.02) == 0 < well.bound(0.1) < 2 * well.depth < well.bound(1)


def test_a_note_on_distant_moves_begins_with_what_is_established():
    def wells(x):
        return -np.exp(-30 * np.sum((np.reshape(x, (2, 2)) - 0.45) ** 2, axis=1))

    result = nashbo.solve(wells, box_game((2, 2)), budget=55, tolerance=0.01)
    assert result.status == "uncertain"
    assert re.match("The point is a local equilibrium|No move within a tenth", result.note)
    player, call, loss = re.search(r"p(\d) in call (\d+), .*? about (\S+)", result.note).groups()
    tried = result.evaluations.query(f"call == {call}").iloc[0, 1:5].to_numpy(float)
    assert float(loss) == pytest.approx((wells(tried) - wells(result.x))[int(player)], rel=0.2)


def test_loud_noise_elsewhere_does_not_blur_a_quiet_answer():
    def sd(x):
        return 0.001 + 0.1 * np.tanh(8 * np.sum((x - [0.35, 0.6]) ** 2))

    def costs(x, rng):
        return np.cosh(2 * (x - [0.35, 0.6])) + sd(x) * rng.standard_normal(2)

    ratios = []
    for seed in range(3):
        result = nashbo.solve(costs, box_game(), budget=50, seed=seed)
        assert (np.cosh(2 * (result.x - [0.35, 0.6])) - 1).max() < 1e-3
        for x in sorted(result.evaluations.iloc[:, 1:3].to_numpy(), key=sd)[:10]:
            point = result._plan.game.space.point(x)
            ratios += [cost.noise_sd(point) / sd(x) for cost in result._model.costs]
    assert 1 / 3 < np.median(ratios) < 3
