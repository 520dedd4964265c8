"""What a result states beyond its status is backed by the calls, or is blank."""

import re

import numpy as np
import pytest

import nashbo
from nashbo import Choice, Game, Integer, NashboError, Player, Real
from nashbo.frontend.report.remarks import remarks
from support import told

AUTO = {"budget": 90, "tolerance": "auto"}


def firms(actions=None, **keys):
    return [Player(n, {f"q{n}": Real(0, 10)}, actions, "maximize", **keys) for n in "ab"]


def profits(qa, qb):
    return np.array([(13 - qa - qb) * qa, (11 - qa - qb) * qb])


def pair(variable, **keys):
    return Game([Player(n, {n: variable}) for n in "xy"], **keys)


@pytest.mark.parametrize("seed", [1, 5])
def test_a_minimum_at_the_end_of_a_sweep_is_not_passed_over(seed):
    def costs(x, y, t):
        return (x - 0.2) ** 2 - 0.6 * t**4 * np.exp(-(((x - 0.8) / 0.12) ** 2)), (y - x / 2) ** 2

    game = pair(Real(0, 1), sweep={"t": Real(0, 1, step=0.5)})
    for row in nashbo.solve(costs, game, **AUTO | {"budget": 45, "seed": seed}).sweep.itertuples():
        regret = (
            costs(row.x, row.y, row.t)[0] - costs(np.linspace(0, 1, 101), row.y, row.t)[0].min()
        )
        assert regret <= row.bound_x and (row.status != "found" or regret < 1e-3)


def test_a_sweep_over_scales_solves_every_row():
    game = Game(firms(), sweep={"towns": Choice([1, 100, 10000])})
    table = nashbo.solve(
        lambda qa, qb, towns: towns * profits(qa, qb), game, **AUTO | {"budget": 120}
    ).sweep
    assert (table.status == "found").all()
    assert table[["qa", "qb"]].to_numpy() == pytest.approx(np.tile([5, 3], (3, 1)), abs=0.02)


@pytest.mark.parametrize(
    ("variable", "cost", "true"),
    [
        (Real(0, 10), lambda own, other: own * (own + 3 * other - 1), [0, 0.2, 0.5]),
        (
            Integer(0, 100),
            lambda own, other: (own - other) ** 2 + 0.3 * (own - 30) ** 2,
            range(28, 33),
        ),
    ],
)
def test_near_equilibria_are_told_apart(variable, cost, true):
    options = AUTO | {"all_equilibria": True}
    result = nashbo.solve(lambda x, y: (cost(x, y), cost(y, x)), pair(variable), **options)
    assert result.status == "found"
    assert sorted(result.equilibria.x) == pytest.approx(list(true), abs=0.005)
    stable = result.equilibria.sort_values("x").stable
    assert stable.isna().all() if variable.levels else stable.tolist() == [True, False, True]


def test_equilibria_where_no_call_would_have_gone_are_found():
    def cost(own, other):
        return (own - 1 / (1 + np.exp(4 - 8 * other))) ** 2

    game, options = pair(Real(0.001, 1, log=True)), AUTO | {"all_equilibria": True}
    result = nashbo.solve(lambda x, y: (cost(x, y), cost(y, x)), game, **options)
    assert sorted(result.equilibria.x) == pytest.approx([0.021, 0.5, 0.979], abs=0.02)


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_a_claim_on_a_grid_waits_for_a_repeated_call(seed):
    rng = np.random.default_rng(seed)
    noisy = lambda x: profits(*x) + rng.normal(0, 1, 2)  # noqa: E731
    result = nashbo.solve(noisy, Game(firms(11)), budget=30, seed=seed)
    assert result.evaluations.duplicated(["qa", "qb"]).any()
    assert result.status == "uncertain" or result.x.tolist() in ([5, 3], [6, 2], [4, 4])


def test_one_repeat_is_enough_and_a_noise_of_0_needs_none():
    for noise, repeats in ((None, 1), (0, 0)):
        result = nashbo.solve(profits, Game(firms(11)), noise=noise, **AUTO)
        assert (result.status, result.evaluations.duplicated(["qa", "qb"]).sum()) == (
            "found",
            repeats,
        )
    pennies = Game(Player(n, {n: Choice([0, 1])}, actions=2) for n in "xy")
    statuses = [
        nashbo.solve(lambda x, y: (x == y, x != y), pennies, budget=budget).status
        for budget in (4, 5)
    ]
    assert statuses == ["uncertain", "no_pure_equilibrium"]


def test_one_huge_cost_makes_no_tie_of_the_others():
    def payoffs(x, y):
        return (-1e5, -1e5) if x == y == "strike" else (float(x == "build"), float(y == "build"))

    moves = Choice(["wait", "build", "strike"])
    game = Game(Player(n, {n: moves}, actions=3, goal="maximize") for n in "xy")
    table = nashbo.solve(payoffs, game, budget=10).equilibria
    assert table[["x", "y"]].to_numpy().tolist() == [["build", "build"]]


def test_an_output_that_the_nearest_call_lacks_is_blank():
    def market(qa, qb):
        a, b = profits(qa, qb)
        return {"a": a, "b": b, "price": 14 - qa - qb, "outage": qa if qa + qb > 9 else np.nan}

    result = nashbo.solve(market, Game(firms()), **AUTO)
    assert result.outputs == {"price": pytest.approx(6, abs=0.01)}
    assert "outage" not in result.intervals.index and "no value for 'outage'" in result.note


def test_a_multiplier_that_is_not_unique_is_blank():
    crowd = Player("f", {"q": Real(0, 3)}, goal="maximize", count=10)
    leader = [Player("a", {"qa": Real(0, 10)}, goal="maximize", leads=True), firms()[1]]
    for costs, game in (
        (lambda q: q * (16 - q.sum()), Game([crowd], ["max(q) <= 1"])),
        (profits, Game(leader, ["qa + qb <= 8"])),
    ):
        result = nashbo.solve(costs, game, **AUTO)
        assert result.constraints.filter(like="multiplier").isna().all(axis=None)
        assert "no single price fits" in result.note


def test_the_welfare_optimum_allows_for_the_models_errors():
    game = Game([Player("bidder", {"bid": Real(0.01, 1)}, count=20)])
    for seed in (2, 3, 5):
        result = nashbo.solve(lambda bid: bid - 2 * bid / bid.sum(), game, seed=seed, **AUTO)
        assert result.welfare.low["optimum"] <= -1.8 <= result.welfare.high["optimum"]


def test_a_shared_equality_says_that_its_equilibrium_may_not_be_variational():
    game = Game([Player(n, {n: Real(0, 1, size=2)}) for n in "uv"], ["sum(u) + sum(v) == 1"])
    result = nashbo.solve(lambda x: ((x - 0.5) ** 2).reshape(2, 2).sum(axis=1), game, budget=14)
    assert "need not be the variational one" in result.note


def test_an_unfinished_iteration_says_nothing_of_whether_an_equilibrium_exists():
    result = nashbo.solve(profits, Game(firms()), method="quasi_newton", budget=9)
    assert result.status == "uncertain" and "no pure equilibrium" not in result.note
    assert result.equilibria.stable.isna().all()


def test_a_game_with_closed_profiles_is_not_exported(tmp_path):
    result = nashbo.solve(profits, Game(firms(4), ["qa + qb <= 8"]), budget=6)
    with pytest.raises(NashboError, match="has no constraints"):
        result.save_nfg(tmp_path / "game.nfg")
    result = nashbo.solve(lambda x: profits(*x) if x[0] < 10 else None, Game(firms(4)), budget=16)
    with pytest.raises(NashboError, match="fails at some"):
        result.save_nfg(tmp_path / "game.nfg")


def test_intervals_are_for_the_point_itself_while_a_cost_may_hide_a_deeper_minimum():
    def costs(x, y):
        return np.cos(12 * x) + x, (y - x) ** 2

    points = np.random.default_rng(0).random((30, 2)) * [0.6, 1]
    result = told(pair(Real(0, 1), constraints=["x + y <= 1.8"]), costs, points, noise=0)
    assert result.status == "uncertain" and "this point as it stands" in result.note
    assert result.intervals.low[["x", "y"]].isna().all()
    assert result.constraints.multiplier.isna().all()
    cost = result.intervals.loc["cost_x"]
    assert cost.low <= costs(*result.x)[0] <= cost.high


@pytest.mark.parametrize(("calls", "is_stated"), [(5, False), (60, True)])
def test_the_noise_is_stated_only_if_calls_measure_it(calls, is_stated):
    rng = np.random.default_rng(0)

    def costs(x, y):
        return (np.array([x, y]) - 0.5) ** 2 + 0.01 * rng.standard_normal(2)

    result = told(pair(Real(0, 1)), costs, rng.random((calls, 2)), noise="estimate")
    stated = re.search(r"standard deviation of (\S+) for x", text := remarks(result))
    assert bool(stated) == is_stated == ("Too few calls" not in text)
    assert not stated or 0.005 < float(stated[1]) < 0.02


def test_an_untested_row_has_no_interval_and_its_note_quotes_its_bound():
    def costs(x, y, t):
        return (x - 0.25) ** 2 - 0.6 * np.exp(-(((x - 0.85) / 0.07) ** 2)) + t * x / 20, (
            y - x
        ) ** 2

    result = nashbo.solve(costs, pair(Real(0, 1), sweep={"t": Real(0, 1, step=0.5)}), budget=20)
    rows = result.sweep.set_index("t")
    assert rows.x_low.dtype == float and rows.x_low.isna().all()
    t, name, bound = re.search(r"At t=(\S+): .*The bound of (\w) is (\S+),", result.note).groups()
    assert float(bound) == pytest.approx(rows.loc[float(t), f"bound_{name}"], rel=0.06)


@pytest.mark.parametrize("variable", [Real(0, 1, step=0.3), Integer(0, 10, step=3)])
def test_the_last_row_is_an_end_though_the_step_does_not_divide_the_range(variable):
    sweep = pair(Real(0, 1), sweep={"t": variable}).sweep
    assert [sweep.is_at_end(row).item() for row in range(4)] == [True, False, False, True]


@pytest.mark.parametrize("actions", [None, 11])
def test_where_one_player_may_jump_the_intervals_take_in_the_others_replies(actions):
    rng = np.random.default_rng(0)

    def costs(x, y):
        return 10 * ((x - 0.2) * (x - 0.8)) ** 2 + 0.01 * rng.standard_normal(), (y - x) ** 2

    game = Game([Player(n, {n: Real(0, 1)}, actions) for n in "xy"])
    points = [(x, y) for x in np.linspace(0, 1, 11) for y in (0, 0.2, 0.5, 0.8, 1)]
    table = told(game, costs, points, noise=[0.01, 0]).intervals
    assert (table.low[["x", "y"]] < 0.25).all() and (table.high[["x", "y"]] > 0.75).all()


def test_a_small_noisy_grid_gets_the_points_that_a_claim_needs():
    def costs(x, y, rng):
        return np.array([x - y / 2, y - 0.8]) ** 2 + 0.02 * rng.standard_normal(2)

    game = Game([Player(n, {n: Real(0, 1)}, 3) for n in "xy"])
    assert "needs at least" not in nashbo.solve(costs, game, budget=20).note


def test_a_given_point_has_no_multiplier_even_with_a_leader():
    a, b = Player("a", {"qa": Real(0, 10)}, goal="maximize", leads=True), firms()[1]
    result = nashbo.verify(profits, Game([a, b], ["qa + qb <= 6"]), [5, 1], budget=8)
    assert result.constraints.multiplier.isna().all()
