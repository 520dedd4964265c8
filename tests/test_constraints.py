import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nashbo
from nashbo import Choice, Game, Integer, NashboError, Player, Real, plots
from nashbo.frontend.study.study import Study
from nashbo.game.expressions import parse
from nashbo.game.options import Options
from nashbo.game.plan import Plan
from simulators import constrained_games
from simulators.constrained_games import a11
from support import ROOT, write_study

SHARED = {"known": "x1 + x2 <= 1", "learnt": "total <= 1"}
kinds = pytest.mark.parametrize("kind", SHARED)


def pair(*constraints, actions=None):
    players = [Player(p, {f"x{k}": Real(0, 1)}, actions) for k, p in enumerate("ab", 1)]
    return Game(players, constraints=list(constraints))


def study(name):
    return Study(ROOT / f"config/studies/constrained/{name}.yaml").game


@given(st.floats(0.1, 3), st.floats(-3, 3))
def test_arithmetic_is_pythons(x, y):
    text = "-x^2 + 2*(y - 1)/x - 1e-1 ≥ max(sqrt(x), abs(y), 1) - `a b` * exp(-lambda) / 2 / m.k"
    ((g, is_equality, _),) = parse(text, {}, {}, {})
    expected = max(x**0.5, abs(y), 1) - y * np.exp(-x) / 2 / 4 - (-(x**2) + 2 * (y - 1) / x - 0.1)
    assert g({"x": x, "y": y, "a b": y, "lambda": x, "m.k": 4.0}) == pytest.approx(expected)
    assert not is_equality


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sqr(x1) <= 1", "Did you mean 'sqrt'"),
        ("x1 + x2", "needs one of"),
        ("x1 != x2", "needs one of"),
        ("2x1 <= 1", "2 \\* x"),
        ("x1 <= 1 and x2 <= 1", "one by one"),
        ("x1 * x2 == 1", "must be linear"),
        ("x1 + x22 == 1", "Did you mean 'x2'"),
        ("open('f') <= 1", "is no function"),
        ("x1[0] <= (lambda: 1)()", "cannot be read"),
        ("[x1][0] <= 1", "may hold only"),
        ("(" * 500 + "x1" + ")" * 500 + " <= 1", "nested more than 30"),
        ("-" * 1500 + "x1 <= 1", "30"),
        ("x1 + " * 500 + "1 <= 1", "characters: the limit is 2,000"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_in_a_constraint_is_named(text, words):
    with pytest.raises(NashboError, match=words):
        pair(text)


def test_a_misspelt_name_costs_one_call_which_is_kept(tmp_path):
    with pytest.raises(NashboError, match="Did you mean 'total'"):
        nashbo.solve(a11, pair("totl <= 1"), budget=20, out=tmp_path)
    assert len(pd.read_csv(tmp_path / "evaluations.csv")) == 1
    mended = nashbo.solve(a11, pair("total <= 1"), budget=2, out=tmp_path, on_change="keep")
    assert mended.evaluations.call.tolist() == [1, 2]


@pytest.mark.parametrize("actions", [None, 5])
def test_an_empty_set_is_refused_with_the_constraints_that_clash(actions):
    game = pair("x1 + x2 <= 0.5", "x2 <= 0.9", "x1^2 >= 0.5", actions=actions)
    with pytest.raises(NashboError, match=r"'x1 \+ x2 <= 0.5' together with 'x1\^2 >= 0.5'\. "):
        nashbo.Session(game, budget=9)


@pytest.mark.parametrize("options", [{"method": "fixed_point"}, {"method": "quasi_newton"}])
def test_what_takes_no_constraints_is_refused(options):
    with pytest.raises(NashboError, match="does not take constraints"):
        nashbo.Session(pair("x1 <= x2", actions=3), budget=9, **options)


@pytest.mark.parametrize("seed", range(8))
def test_a_projection_of_discrete_values_is_feasible_whenever_enumeration_finds_a_way(seed):
    rng = np.random.default_rng(seed)
    a, b, c = rng.integers(1, 9, 3)
    level = int(a * 3 + b * 1.5 + c * 2)
    own = {"n": Integer(0, 7), "s": Real(0, 3, step=0.5)}
    band = [f"{a}*n + {b}*s + {c}*r <= {level + 0.4}", f"{a}*n + {b}*s + {c}*r >= {level - 0.4}"]
    game = Game([Player("p", own), Player("q", {"r": Real(0, 4)})], band)
    allowed, space = Plan(game, Options(budget=9)).allowed, game.space

    def holds(n, s, r):
        return np.abs(a * n + b * s + c * r - level) <= 0.4 + 1e-9

    starts = allowed.box.rounded(rng.random((40, 3)))
    n, s, r = space.decode(allowed.of(0).project(starts)).T
    every = np.meshgrid(range(8), np.arange(7) / 2, space.decode(starts)[:, 2])
    assert holds(n, s, r).tolist() == holds(*every).any(axis=(0, 1)).tolist()


def test_the_fallback_of_a_bargain_lets_a_player_break_anothers_constraint():
    """Only (0, 0) and (1, 1) are feasible, and from each the first player would move to 2."""
    first = Player("a", {"x": Integer(0, 2)}, actions=3)
    second = Player("b", {"y": Integer(0, 1)}, actions=2, constraints=["0 <= x - y <= 0"])
    game = Game([first, second])
    result = nashbo.solve(lambda x, y: (y - x, y), game, equilibrium="nash_ks", budget=6)
    assert (result.status, "no pure equilibrium to fall back on" in result.note) == (
        "uncertain",
        True,
    )


def test_a_tiny_feasible_set_is_sampled_about_evenly():
    shares = Plan(study("switching"), Options(budget=30)).allowed.pool * 0.99 / 0.9
    assert shares.sum(axis=1).max() <= 1
    # On a simplex, each share has the distribution Beta(1, 10).
    assert (shares.mean(), shares.std()) == pytest.approx((1 / 11, (10 / 12) ** 0.5 / 11), rel=0.1)
    asked = np.array(nashbo.Session(study("switching"), budget=30).ask())
    assert len(asked) == 13 and asked.sum(axis=1).max() <= 1


@pytest.mark.parametrize("text", ["exp(100 * x1) + exp(100 * x2) <= 100", "x1^4 + x2^4 <= 1e-14"])
def test_a_constraint_that_is_huge_elsewhere_is_kept_exactly(text):
    ((g, _, _),) = parse(text, {}, {}, {})
    x1, x2 = np.array(nashbo.Session(pair(text), budget=6).ask()).T
    assert len(x1) == 6 and (g({"x1": x1, "x2": x2}) <= 0).all()


def test_an_output_that_is_not_finite_breaks_its_constraint():
    def costs(x1, x2):
        return {"a": (x1 - 0.5) ** 2, "b": (x2 - 0.5) ** 2, "s": np.inf if x1 > 0.3 else x1}

    assert nashbo.verify(costs, pair("s <= 2"), [0.5, 0.5], budget=12).status == "refuted"
    result = nashbo.solve(costs, pair("s <= 2", actions=6), budget=22)
    assert result.x[0] == pytest.approx(0.2)


def test_a_constraints_output_is_asked_for_required_and_can_be_corrected(tmp_path, cli):
    study, file = write_study(tmp_path, None, constraints=["error <= 6"]), tmp_path / "told.csv"
    arguments = "--out", tmp_path / "o"
    asked = pd.read_csv(io.StringIO(cli("ask", study, *arguments, "--count", 1)))
    asked.assign(cost_a=1, cost_b=2).to_csv(file, index=False)
    with pytest.raises(NashboError, match="needs the output 'error'"):
        cli("tell", study, file, *arguments)
    for value in (400, 4):
        asked.assign(cost_a=1, cost_b=2, error_=value).to_csv(file, index=False)
        cli("tell", study, file, *arguments, "--replace")
    assert pd.read_csv(tmp_path / "o/evaluations.csv").error_.tolist() == [4]


@kinds
@pytest.mark.parametrize("options", [{}, {"batch": 3}, {"workers": 3}])
def test_the_variational_equilibrium_and_its_price(kind, options):
    result = nashbo.solve(a11, pair(SHARED[kind]), budget=45, tolerance=1e-4, **options)
    assert (result.status, result.x) == ("found", pytest.approx([0.75, 0.25], abs=1e-3))
    assert result.x.sum() <= 1
    row = result.constraints.iloc[0]
    assert (row.multiplier, row.slack) == pytest.approx((0.5, 0), abs=5e-3)
    assert row.probability >= 0.95
    best = (1 - result.x[::-1]).clip(max=[1, 0.5])
    assert ((result.x - [1, 0.5]) ** 2 - (best - [1, 0.5]) ** 2 <= result.regret_bound).all()
    assert kind == "learnt" or (result.evaluations.x1 + result.evaluations.x2).max() <= 1


def test_a_price_is_in_the_users_units_and_signs():
    def profits(x1, x2):
        return -1000 * np.array([(x1 / 10 - 1) ** 2, (x2 / 10 - 0.5) ** 2])

    players = [Player(name, {name: Real(0, 10)}, goal="maximize") for name in ("x1", "x2")]
    result = nashbo.solve(profits, Game(players, ["20 >= 2 * (x1 + x2)"]), budget=14)
    assert result.constraints.multiplier[0] == pytest.approx(25, rel=0.01)


@pytest.mark.parametrize(
    ("name", "x", "multipliers"),
    [("a17", [0, 11, 8], [3, 1]), ("harker", [5, 9], [0]), ("disc_learnt", [0.6, 0.8], [1])],
)
def test_known_answers(name, x, multipliers):
    costs = getattr(constrained_games, name.removesuffix("_learnt"))
    result = nashbo.solve(costs, study(name), budget=11 * len(x))
    assert result.x == pytest.approx(x, abs=0.01)
    assert result.constraints.multiplier.tolist() == pytest.approx(multipliers, abs=0.02)


def test_budgets_that_sum_to_one():
    def costs(u, v):  # each leans toward its own target, and away from the other
        aim = np.array([0.9, 0.5, -0.3]) - np.append(v, 0) / 5
        return ((u - aim) ** 2).sum(), ((v - 0.2 + u[:2] / 5) ** 2).sum()

    first = Player("a", {"u": Real(0, 1, size=3)}, constraints=["sum(u) == 1"])
    second = Player("b", {"v": Real(0, 1, size=2)}, constraints=["v1 + v2 = 1"])
    result = nashbo.solve(costs, Game([first, second]), budget=60, tolerance=1e-4)
    calls = result.evaluations
    assert calls[["u1", "u2", "u3"]].sum(axis=1).tolist() == pytest.approx(
        [1] * len(calls), abs=1e-9
    )
    assert (calls.v1 + calls.v2).tolist() == pytest.approx([1] * len(calls), abs=1e-9)
    # The gaps p = u1 - u2 and q = v1 - v2 solve p = 0.4 - q / 5 and q = -p / 5.
    p, q = 0.4 / 0.96, -0.08 / 0.96
    expected = [(1 + p) / 2, (1 - p) / 2, 0, (1 + q) / 2, (1 - q) / 2]
    assert (result.status, result.x) == ("found", pytest.approx(expected, abs=2e-3))
    assert result.constraints.multiplier.isna().all()


def test_whole_numbers_and_choices():
    players = [Player("a", {"n": Integer(0, 9)}), Player("b", {"m": Choice([0, 2, 4, 8])})]
    result = nashbo.solve(
        lambda n, m: ((n - 9) ** 2, (m - 5) ** 2), Game(players, ["n + m <= 9"]), budget=25
    )
    assert (result.evaluations.n + result.evaluations.m).max() <= 9
    assert result.x.tolist() in ([9, 0], [7, 2], [5, 4])


@kinds
@pytest.mark.parametrize("method", ["pe", "sur"])
def test_a_grid_closes_what_is_infeasible(kind, method):
    result = nashbo.solve(a11, pair(SHARED[kind], actions=9), budget=32, method=method)
    assert (result.status, result.x.tolist()) == ("found", [0.75, 0.25])
    assert kind == "learnt" or (result.evaluations.x1 + result.evaluations.x2).max() <= 1


@kinds
def test_a_bargain_is_among_the_feasible_profiles(kind):
    result = nashbo.solve(
        a11, pair(SHARED[kind], actions=9), budget=25, equilibrium="ks", outcomes=4
    )
    # From (0.25, 0.25), where either has its way, to (0, 0), the gains are equal here.
    assert (result.status, result.x.tolist()) == ("found", [0.75, 0.25])


def test_under_noise_the_answer_keeps_within_a_learnt_constraint():
    def noisy(x1, x2, rng):
        return {name: value + rng.normal(0, 0.01) for name, value in a11(x1, x2).items()}

    result = nashbo.solve(noisy, pair("total <= 1"), budget=35)
    assert 0.9 < result.x.sum() < 1
    assert result.constraints.probability[0] >= 0.95


@pytest.mark.parametrize("options", [{"method": "regret"}, {"method": "pe"}, {"equilibrium": "ks"}])
def test_a_run_with_nothing_feasible_says_what_is_in_the_way(options):
    result = nashbo.solve(a11, pair("x1 <= 0.9", "total <= -0.5", actions=5), budget=11, **options)
    assert result.status == "uncertain"
    assert "not feasible" in result.note and "No call has met 'total <= -0.5'" in result.note


@kinds
def test_verify_counts_feasible_moves_only(kind):
    game = pair(SHARED[kind])
    assert nashbo.verify(a11, game, [0.625, 0.375], budget=30).status == "found"
    inside = nashbo.verify(a11, game, [0.5, 0.3], budget=30)
    assert (inside.status, inside.replies.x1[0]) == ("refuted", pytest.approx(0.7, abs=0.02))
    if kind == "learnt":
        assert "not feasible" in nashbo.verify(a11, game, [1, 0.5], budget=30).note
    else:
        with pytest.raises(NashboError, match="breaks the constraint"):
            nashbo.verify(a11, game, [1, 0.5], budget=30)


def test_asking_and_telling_and_resuming_make_the_same_run(tmp_path):
    game = pair("total <= 1", "x1 >= x2 / 2")
    for budget in (7, 10):
        with nashbo.Session(game, budget=budget, out=tmp_path) as session:
            while points := session.pending or session.ask():
                for x in points:
                    session.tell(x, a11(*x))
            result = session.result()
    assert result.evaluations.equals(nashbo.solve(a11, game, budget=10).evaluations)
    with pytest.raises(NashboError, match="constraints was"):
        nashbo.Session(pair("total <= 2"), budget=10, out=tmp_path)
    for figure in (plots.slices(result), plots.best_replies(result)):
        assert "infeasible" in [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_worked_example(tmp_path, cli):
    printed = cli("solve", ROOT / "config/studies/emission_cap.yaml", "--out", tmp_path)
    facts = json.loads((tmp_path / "result.json").read_text())
    (north, south), price = facts["x"].values(), facts["constraints"][0]["multiplier"]
    assert np.hypot(1.5 * north, south) == pytest.approx(6, abs=1e-3)
    margins = [13 - 2 * north - south, 11 - north - 2 * south]
    assert margins == pytest.approx([price * 2.25 * north / 6, price * south / 6], rel=0.02)
    assert "nitrogen <= 6" in printed and "multiplier" in (tmp_path / "report.html").read_text()
