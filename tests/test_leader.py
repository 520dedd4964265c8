"""Games in which one player commits first."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import nashbo
from nashbo import Game, Integer, NashboError, Player, Real, plots
from simulators import structured_games as games
from support import ROOT


def led(leader, *followers, constraints=None):
    others = [
        Player(f"f{i}", {f"y{i}": v}, constraints=constraints) for i, v in enumerate(followers)
    ]
    return Game([Player("leader", {"x": leader}, leads=True), *others])


DUOPOLY = led(Real(0, 200), Real(0, 100))


def test_the_leader_gains_by_moving_first_and_its_curve_is_the_closed_form():
    result = nashbo.solve(games.henderson_quandt, DUOPOLY, budget=40, tolerance=0.1)
    assert (result.status, result.x) == ("found", pytest.approx([280 / 3, 80 / 3], abs=0.01))
    curve = result.reactions
    reply = 50 - curve.x / 4
    assert ((curve.y0_low <= reply) & (reply <= curve.y0_high)).all()
    assert curve.y0.to_numpy() == pytest.approx(reply, abs=0.01)
    assert curve.cost_leader.to_numpy() == pytest.approx(curve.x * (3 * curve.x / 8 - 70), abs=0.5)
    assert len(plots.reactions(result).axes) == 2


def test_the_leaders_regret_counts_the_reaction():
    nash = [80, 30]  # nobody gains by moving alone
    result = nashbo.verify(games.henderson_quandt, DUOPOLY, nash, budget=30)
    assert result.status == "refuted"
    assert result.replies.gain.tolist() == pytest.approx([200 / 3, 0], abs=3)
    assert result.replies.x[0] == pytest.approx(280 / 3, abs=2)


def test_the_estimate_keeps_to_the_safe_side_of_a_jump():
    result = nashbo.solve(games.mirrlees, led(Real(0, 3), Real(-2, 2)), budget=40, tolerance=0.01)
    reply = brentq(lambda y: (y + 1) * np.exp(-4 * y) + y - 1, 0.5, 1)
    assert result.x == pytest.approx([1, reply], abs=0.01)
    assert 0 <= (result.x[0] - 2) ** 2 - 1 <= result.regret_bound[0]


def test_the_followers_constraints_limit_the_leader_too():
    limits = ["y0 <= 3 * x - 3", "x - y0 / 2 <= 4", "x + y0 <= 7"]
    result = nashbo.solve(
        games.bard, led(Real(0, 7), Real(0, 7), constraints=limits), budget=9, initial=8
    )
    assert result.x == pytest.approx([1, 0], abs=1e-3)
    assert result.reactions.x.between(1, 5).all()


@pytest.mark.parametrize("wanted", [0, 1])
def test_of_several_equilibria_the_best_for_the_leader_is_taken_and_that_is_said(wanted):
    def costs(x):  # the followers meet at 0 or at 1
        followers = (x[1:] - 3 * x[:0:-1] + 1) ** 2
        return [(x[0] - 0.3 - 0.4 * wanted) ** 2 + ((x[1:] - wanted) ** 2).sum(), *followers]

    result = nashbo.solve(costs, led(*[Real(0, 1)] * 3), budget=15, initial=14)
    assert result.x == pytest.approx([0.3 + 0.4 * wanted, wanted, wanted], abs=1e-3)
    assert "best for the leader" in result.note


def test_whole_numbers_agree_with_enumeration():
    def costs(x):
        return (x[0] - 4.2) ** 2 + 3 * x[1], (x[1] - 0.6 * x[0] - 0.15) ** 2

    result = nashbo.solve(costs, led(Integer(0, 6), Integer(0, 6)), budget=16, initial=10)
    replies = [(x, min(range(7), key=lambda y, x=x: costs([x, y])[1])) for x in range(7)]
    assert tuple(result.x) == min(replies, key=lambda pair: costs(pair)[0])


def test_a_whole_follower_under_constraints_has_a_reaction_wherever_it_has_a_reply():
    """Moore and Bard's example, in which rounding a projection breaks the constraints again."""
    limits = ["20*y0 - 25*x <= 30", "x + 2*y0 <= 10", "2*x - y0 <= 15", "2*x + 10*y0 >= 15"]
    game = led(Integer(0, 10), Integer(0, 5), constraints=limits)

    def costs(x, y0):
        return -x - 10 * y0, y0

    pairs = [
        (x, y)
        for x, y in np.ndindex(11, 6)
        if all(eval(limit, {"x": x, "y0": y}) for limit in limits)
    ]
    replies = dict(sorted(pairs, reverse=True))  # each x keeps its least y
    result = nashbo.solve(costs, game, budget=12, tolerance=0.01)
    assert tuple(result.x) == min(replies.items(), key=lambda pair: costs(*pair)[0]) == (2, 2)
    assert dict(zip(result.reactions.x, result.reactions.y0, strict=True)) == replies
    assert nashbo.verify(costs, game, [8, 1], budget=9, tolerance=0.01).status == "refuted"


def test_a_commitment_that_has_been_called_is_always_weighed():
    """A constraint scatters the follower's replies, so no descent leads to the best of them."""
    leader = Player("leader", {"u": Integer(0, 40), "v": Integer(0, 40)}, leads=True)
    follower = Player("f", {"y": Real(-2, 2)}, constraints=["y <= sin(5*u + 11*v*v)"])
    best = max([np.sin(5 * u + 11 * v * v), u, v] for u, v in np.ndindex(41, 41))
    session = nashbo.Session(Game([leader, follower]), budget=12, initial=12)
    for x in [np.roll(best, -1), *session.ask()]:
        session.tell(x, [-x[2], -x[2]])
    assert session.result().x == pytest.approx(np.roll(best, -1))


def test_a_leader_whose_constraint_no_reaction_meets_is_told_so():
    leader = Player("leader", {"x": Real(0, 1)}, leads=True, constraints=["y <= x"])
    game = Game([leader, Player("follower", {"y": Real(0, 3)})])
    result = nashbo.solve(lambda x, y: (x, (y - 2 - x / 2) ** 2), game, budget=9, initial=7)
    assert result.status == "uncertain"
    assert "No move of the leader was found" in result.note


def test_a_leader_of_alike_followers_from_a_study_file(tmp_path, cli):
    printed = cli(
        "solve",
        ROOT / "config/studies/structured/toll_road.yaml",
        "--out",
        tmp_path,
        "--budget",
        20,
    )
    assert "operator (leads)" in printed
    assert "What follows from each move" in (tmp_path / "report.html").read_text()

    def share(toll):  # where one haulier's slope is nil
        return brentq(lambda s: toll + 1.2 * s**2 + 2 * s - 3, 0, 1)

    tolls = np.linspace(0, 2.9, 2901)
    best = tolls[np.argmax([toll * share(toll) for toll in tolls])]
    x = json.loads((tmp_path / "result.json").read_text())["x"]
    assert [x["toll"], x["share10"]] == pytest.approx([best, share(best)], abs=0.01)
    assert list(pd.read_csv(tmp_path / "reactions.csv"))[:4] == [
        "varied",
        "toll",
        "share",
        "share_low",
    ]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Game(Player(n, {n: Real(0, 1)}, leads=True) for n in "ab"), "one leader"),
        (lambda: Player("a", {"x": Real(0, 1)}, leads="yes"), "true or false"),
        (lambda: nashbo.Session(DUOPOLY, budget=9, method="sur"), "leads does not combine"),
        (lambda: nashbo.Session(DUOPOLY, budget=9, equilibrium="ks"), "leads does not combine"),
        (
            lambda: nashbo.Session(led(Real(1, 1), Real(0, 1)), budget=9),
            "no variable that can vary",
        ),
    ],
)
def test_what_does_not_combine_with_leads_is_refused(make, message):
    with pytest.raises(NashboError, match=message):
        make()
