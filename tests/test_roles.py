"""Alike players, given as one with a count."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nashbo
from nashbo import Choice, Game, Integer, NashboError, Player, Real
from nashbo.game.calls import Call, Calls
from nashbo.game.roles import RoleGame
from nashbo.simulator.returned import Wanted, read_outputs
from simulators import structured_games as games
from support import true_regret, write_study


def crowd(count, low=0.01, high=1):
    return Game([Player("bidder", {"bid": Real(low, high)}, count=count)])


def mixed_crowd():
    return Game(
        [
            Player("a", {"p": Real(0, 2), "n": Integer(0, 5)}, count=2),
            Player("b", {"q": Real(0, 1)}),
            Player("c", {"w": Real(0, 1, size=2), "k": Choice(["x", "y", "z"])}, count=3),
        ]
    )


def views(reduced, codes, costs):
    call = Call(1, codes, reduced.whole.space.point(codes), costs)
    return reduced.reduced_calls(Calls(reduced.whole.space, asked=[call])).asked[0].views


@given(st.integers(0, 10**6))
def test_a_reduced_point_survives_the_round_trip_and_its_view_is_as_foreseen(seed):
    reduced = RoleGame(game := mixed_crowd())
    codes = reduced.space.latin_hypercube(1, np.random.default_rng(seed))[0]
    whole = reduced.whole_codes(codes)
    assert (reduced.reduced_codes(whole, game.space.point(whole)) == codes).all()
    for role, view in enumerate(views(reduced, whole, np.zeros(6))):
        point, crowding = reduced.seen_by(role, reduced.space.point(codes)[None])
        assert view.points[0] == pytest.approx(point[0])
        assert view.crowding[0] == pytest.approx(crowding[0])


@given(st.integers(0, 10**6))
def test_what_a_call_teaches_does_not_depend_on_the_order_of_the_players(seed):
    reduced, rng = RoleGame(crowd(5)), np.random.default_rng(seed)
    bids, order = rng.uniform(0.1, 1, 5), rng.permutation(5)
    (one,), (other,) = (views(reduced, x, games.contest(x)) for x in (bids, bids[order]))
    assert len(one.values) == 5
    for part in ("points", "values", "crowding"):
        assert getattr(one, part) == pytest.approx(getattr(other, part))


@pytest.mark.parametrize(("count", "prize", "power"), [(2, 2, 1), (20, 2, 1), (200, 50, 0.6)])
def test_a_contest_reaches_its_closed_form(count, prize, power):
    result = nashbo.solve(lambda bid: games.contest(bid, prize, power), crowd(count), budget=24)
    assert result.x == pytest.approx([power * prize * (count - 1) / count**2] * count, rel=2e-3)
    assert result.costs.shape == result.regret_bound.shape == (count,)
    assert list(result.replies.player[:2]) == ["bidder1", "bidder2"]


def test_more_than_the_others_sum_may_matter():
    result = nashbo.solve(games.pacesetter, game := crowd(12, 0), budget=26)
    regret, relative = true_regret(games.pacesetter, game, result.x)
    assert (result.status, relative < 1e-6) == ("found", True)
    assert (regret <= result.regret_bound).all()


def test_two_roles_take_a_tolerance_each_and_workers():
    game = Game(
        [Player("big", {"d": Real(0, 1)}, count=4), Player("small", {"t": Real(0, 1)}, count=9)]
    )
    result = nashbo.solve(
        games.two_fleets, game, budget=60, workers=2, tolerance={"big": 1e-4, "small": 1e-5}
    )
    assert result.status == "found"
    assert result.tolerance.tolist() == [1e-4] * 4 + [1e-5] * 9
    assert (true_regret(games.two_fleets, game, result.x)[0] <= result.tolerance).all()


def test_variables_come_by_name_with_a_row_for_each_player_and_costs_go_back_by_role():
    seen = []

    def costs(p, n, q, w, k):
        seen.append((p, n, q, w, k))
        return {"a": (p - 1) ** 2 + (n - 2) ** 2, "b": q, "c": list(w.sum(axis=1) + (k == "x"))}

    result = nashbo.solve(costs, mixed_crowd(), budget=2, initial=2)
    p, n, _, w, k = seen[-1]
    assert (p.shape, n.dtype.kind, w.shape, k.shape) == ((2,), "i", (3, 2), (3,))
    row = result.evaluations.iloc[-1]
    assert list(row.index[1:5]) == ["p1", "n1", "p2", "n2"]
    assert (row.w2_3, row.k2, row.cost_c3) == (w[2, 1], k[1], w[2].sum() + (k[2] == "x"))


@pytest.mark.parametrize(
    ("count", "noise", "odd_prize", "is_said"),
    [(2, 0, 3, True), (6, 0, 3, True), (6, 0.01, 3, True), (6, 0.01, 2, False)],
)
def test_calls_that_contradict_the_symmetry_are_reported(count, noise, odd_prize, is_said, caplog):
    prizes, rng = np.append(np.full(count - 1, 2.0), odd_prize), np.random.default_rng(0)
    result = nashbo.solve(
        lambda x: games.contest(x, prizes) + noise * rng.normal(size=count),
        crowd(count),
        budget=20,  # under noise, the rank test needs the odd player in a dozen ties or more
        noise=noise,
    )
    assert ("contradict the symmetry" in result.note) == ("symmetry" in caplog.text) == is_said
    assert not is_said or (f"bidder{count}" in result.note and result.status == "uncertain")


def test_a_command_gets_every_players_move_and_a_run_resumes_as_if_unbroken(tmp_path, cli):
    (tmp_path / "bids.py").write_text(
        "import sys\nx = list(map(float, sys.argv[1:]))\nprint(*(b - 2 * b / sum(x) for b in x))"
    )
    players = [{"name": "bidder", "count": 5, "variables": {"bid": {"min": 0.01, "max": 1}}}]
    command = {"command": [sys.executable, "-S", "bids.py", "{bid}"]}
    study = write_study(tmp_path, command, players=players, budget=12)
    cli("solve", study, "--out", tmp_path / "o", "--budget", 8)
    assert "bidder (each of 5)" in cli("solve", study, "--out", tmp_path / "o")
    stored = json.loads((tmp_path / "o/result.json").read_text())
    unbroken = nashbo.solve(lambda x: [b - 2 * b / sum(x.tolist()) for b in x], crowd(5), budget=12)
    assert list(stored["x"]) == [f"bid{k}" for k in range(1, 6)]
    assert list(stored["x"].values()) == unbroken.x.tolist()
    assert "refuted" in cli(
        "verify", study, "--at", "bid=0.6", "--out", tmp_path / "o", "--budget", 40
    )


def test_earlier_calls_with_any_moves_are_read_from_csv(tmp_path):
    bids = np.random.default_rng(0).uniform(0.01, 1, (4, 8))
    names = [f"{prefix}{k}" for prefix in ("bid", "cost_bidder") for k in range(1, 9)]
    table = pd.DataFrame(np.hstack([bids, games.contest(bids)]), columns=names)
    table.to_csv(tmp_path / "old.csv", index=False)
    result = nashbo.solve(games.contest, crowd(8), budget=12, data=tmp_path / "old.csv")
    assert result.x == pytest.approx([2 * 7 / 64] * 8, rel=5e-3)


def test_verify_finds_the_symmetric_equilibrium_and_refuses_an_uneven_point():
    assert nashbo.verify(games.contest, crowd(4), {"bid": 0.375}, budget=30).status == "found"
    with pytest.raises(NashboError, match="make different moves"):
        nashbo.verify(games.contest, crowd(4), [0.1, 0.1, 0.1, 0.2], budget=30)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: crowd(1001), "limit is 1,000"),
        (lambda: crowd(1), "two or more players"),
        (lambda: crowd(2.5), "whole number"),
        (lambda: Player("a", {"x": Real(0, 1)}, count=3, leads=True), "one leader"),
        (lambda: Game(Player(n, {n: Real(0, 1)}, count=2, cost="c") for n in "ab"), "of its own"),
        (lambda: Game([*crowd(3).roles, Player("b", {"bid2": Real(0, 1)})]), "named 'bid2'"),
        (lambda: nashbo.Session(crowd(3), budget=9, method="pe"), "count does not combine"),
        (lambda: nashbo.Session(crowd(3), budget=9, equilibrium="ks"), "count does not combine"),
        (lambda: nashbo.Session(crowd(3), budget=9, noise=[1, 1, 1]), "for each role: 1"),
        (lambda: nashbo.Session(crowd(3), budget=9).tell([0.1] * 3, {"bidder": 1}), "a list"),
    ],
)
def test_what_does_not_combine_with_count_is_refused(make, message):
    with pytest.raises(NashboError, match=message):
        make()


def test_only_a_role_spreads_a_list_over_players():
    game = Game(Player(name, {f"x{name}": Real(0, 1)}) for name in ("p1", "p2"))
    outputs = read_outputs({"cost_p1": 1, "cost_p2": 2, "p": [30, 40]}, Wanted(game))
    assert (outputs.costs.tolist(), outputs.outputs) == ([1, 2], {"p": [30, 40]})
    roles = [
        Player("a", {"x": Real(0, 1)}, count=1),
        Player("b", {"y": Real(0, 1)}, count=2, cost="profit"),
    ]
    game = Game([*roles, Player("c", {"z": Real(0, 1)}, cost="tax")])
    outputs = read_outputs({"a": 1, "profit": "2.0 3e0", "tax": 4}, Wanted(game))
    assert (outputs.costs.tolist(), outputs.outputs) == ([1, 2, 3, 4], {"tax": 4})


def test_an_output_for_each_player_is_the_same_for_all_at_the_estimate():
    result = nashbo.solve(
        lambda bid: {"bidder": games.contest(bid), "share": bid / bid.sum()}, crowd(4), budget=16
    )
    assert list(result.outputs.values()) == pytest.approx([0.25] * 4, abs=1e-3)


def test_both_of_two_alike_players_are_tested():
    def costs(x):
        return (x[0] - 0.5) ** 2, (x[1] - 0.5) ** 2 + 0.4 * (x[1] - x[0])

    assert nashbo.verify(costs, crowd(2), {"bid": 0.5}, budget=14).status != "found"


@pytest.mark.parametrize("seed", range(2))
def test_rounding_does_not_hold_up_the_bound_once_calls_cluster(seed):
    game = nashbo.Game([nashbo.Player("bidder", {"bid": nashbo.Real(0.01, 1)}, count=20)])
    result = nashbo.solve(lambda bid: bid - 2 * bid / bid.sum(), game, budget=30, seed=seed)
    assert result.regret_bound.max() < result.tolerance.min() / 5


@pytest.mark.parametrize("keys", [{}, {"common_seeds": True, "replicates": 2}])
def test_calls_under_way_leave_the_mean_as_it_is(keys):
    """Each role's rows have a dispersion, since a player of the other role moves alone."""

    def costs(x, rng):
        return (x - np.exp(x).mean() / 4) ** 2 + 0.01 * rng.standard_normal(len(x)) * bool(keys)

    game = Game([Player(name, {name: Real(0, 1)}, count=3) for name in "ab"])
    noise = "estimate" if keys else 0
    model = nashbo.solve(costs, game, budget=20, noise=noise, **keys)._model
    pending, elsewhere = np.random.default_rng(0).random((2, 4, 4))
    before, after = model.costs[0], model.expecting(pending, keys.get("replicates", 1)).costs[0]
    assert after.mean(elsewhere) == pytest.approx(before.mean(elsewhere), abs=1e-4)
    assert (after.variance(elsewhere) < before.variance(elsewhere)).all()
