import json

import numpy as np
import pytest

import nashbo
from nashbo import Choice, Game, Integer, NashboError, Player, Real, plots
from nashbo.frontend.cli.point import read_point
from nashbo.frontend.report.reply_curves import reply_curve
from nashbo.frontend.study.study import Study
from simulators import benchmark_games, p1
from simulators.examples.market import profits
from support import ROOT, bowl, box_game, p1_game

MARKET = Game(Player(name, {f"q{name}": Real(0, 10)}, goal="maximize") for name in "ab")
STUDY = ROOT / "config/studies/market.yaml"


def test_an_equilibrium_is_confirmed_by_moves_from_it_alone():
    result = nashbo.verify(profits, MARKET, {"qb": 3, "qa": 5}, budget=40)
    assert (result.status, result.x.tolist()) == ("found", [5, 3])
    assert len(result.evaluations) < 25
    assert ((result.evaluations.qa == 5) | (result.evaluations.qb == 3)).all()


def test_a_refutation_says_who_gains_how_much_by_moving_where():
    # The best replies to (4, 4) are (13 - 4) / 2 and (11 - 4) / 2, and each gains its step squared.
    result = nashbo.verify(profits, MARKET, [4, 4], budget=40)
    assert result.status == "refuted"
    assert len(result.evaluations) < 20
    assert result.replies.player.tolist() == ["a", "b"]
    expected = np.array([[0.25, 4.5, 4], [0.25, 4, 3.5]])
    assert result.replies[["gain", "qa", "qb"]].to_numpy() == pytest.approx(expected, abs=0.03)


def test_a_gain_within_the_tolerance_is_no_refutation():
    assert nashbo.verify(profits, MARKET, [4, 4], budget=40, tolerance=0.5).status == "found"


def test_a_local_equilibrium_is_refuted():
    result = nashbo.verify(benchmark_games.decoy, box_game(), [0.25, 0.4], budget=40)
    assert result.status == "refuted"
    assert result.replies.x00[0] == pytest.approx(0.85, abs=0.03)


def test_too_few_calls_settle_nothing():
    result = nashbo.verify(bowl, box_game(), [0.4, 0.6], budget=4)
    assert (result.status, "budget" in result.note) == ("uncertain", True)


@pytest.mark.parametrize("seed", range(3))
def test_noise_does_not_refute_an_equilibrium(seed):
    game, costs = box_game(), benchmark_games.noisy_saddle
    assert nashbo.verify(costs, game, [0.4, 0.6], budget=25, seed=seed).status != "refuted"
    assert nashbo.verify(costs, game, [0.7, 0.2], budget=25, seed=seed).status == "refuted"


def test_on_a_grid_only_its_actions_are_open():
    assert nashbo.verify(p1.costs, p1_game(), [-4, 15], budget=40).status == "found"
    assert nashbo.verify(p1.costs, p1_game(None), [-4, 15], budget=40).status == "refuted"
    between = nashbo.verify(p1.costs, p1_game(), [-3.1, 15], budget=40)
    assert (between.status, between.x[0], between.replies.x1[0]) == ("refuted", -3.1, -4)


def test_integers_and_choices():
    game = Game([Player("a", {"n": Integer(0, 9)}), Player("b", {"c": Choice(["u", "v", "w"])})])

    def costs(x):
        return (x[0] - 3) ** 2, {"u": 1, "v": 0, "w": 2}[x[1]]

    assert nashbo.verify(costs, game, [3, "v"], budget=30).status == "found"
    refuted = nashbo.verify(costs, game, [3, "w"], budget=30)
    assert (refuted.status, refuted.replies.c[1]) == ("refuted", "v")


def test_a_point_where_the_simulator_fails_does_not_spend_the_budget():
    result = nashbo.verify(
        lambda x: bowl(x) if x[0] != 0.5 or x[1] != 0.5 else 1 / 0,
        box_game(),
        [0.5, 0.5],
        budget=60,
    )
    assert (result.status, len(result.evaluations) < 30) == ("uncertain", True)


def test_the_calls_of_a_search_are_used_and_kept(tmp_path):
    solved = nashbo.solve(profits, MARKET, budget=12, out=tmp_path)
    checked = nashbo.verify(profits, MARKET, [4, 4], budget=30, out=tmp_path)
    assert checked.status == "refuted"
    assert checked.evaluations[:12].equals(solved.evaluations)
    assert (checked.trace.qa == 4).all()
    again = nashbo.verify(profits, MARKET, [4, 4], budget=30, out=tmp_path)
    assert again.evaluations.equals(checked.evaluations)


@pytest.mark.parametrize(
    "at", [["qa=4", "qb=4"], ["qb=4", "--at", "qa=4"], ["qa=4,qb=4"], ["qa = 4 qb = 4"]]
)
def test_the_command(at, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = cli("verify", STUDY, "--at", *at)
    assert "Status: refuted" in printed
    assert "qa=4.5" in printed
    facts = json.loads((tmp_path / "market-verify/result.json").read_text())
    assert facts["replies"]["b"]["gain"] == pytest.approx(0.25, abs=0.02)
    assert "Who could gain" in (tmp_path / "market-verify/report.html").read_text()


@pytest.mark.parametrize(
    ("at", "message"),
    [
        (["qa=4"], "also qb"),
        (["qa=4", "qc=1"], "NAME=VALUE"),
        (["qa=4", "qb=11"], "outside"),
        (["qa=4", "qb=1,500"], "no comma"),
        (["qa=4", "qa=5", "qb=1"], "twice"),
    ],
)
def test_a_bad_point_is_refused(at, message, cli, tmp_path):
    with pytest.raises(NashboError, match=message):
        cli("verify", STUDY, "--out", tmp_path, "--at", *at)


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("qa = 4 qb = 2.5", ""),
        ("qa =4, qb= 2.5", ""),
        ("result.json", '{"format": 3, "x": {"qb": 2.5, "qa": 4}}'),
        ("point.json", '{"qb": 2.5, "qa": 4}'),
        ("today.csv", "Prices today\nQB;note;qa\n2,5;dry;4\n"),
    ],
)
def test_a_point_may_have_spaces_or_be_in_a_file(words, text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / words.split()[0]).write_text(text)
    assert read_point(words.split(), Study(STUDY).plan) == {"qa": 4, "qb": 2.5}


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("two.csv", "qa,qb\n1,2\n3,4", "has 2 rows"),
        ("part.csv", "qa,qc\n1,2", "needs a column 'qb'"),
        ("other.json", '{"x": {"qa": 1, "qb": 2, "qc": 3}}', "'qc' is no variable"),
        ("mixed.json", '{"x": {}, "actions": [], "mixed": []}', "equilibrium: mixed"),
    ],
)
def test_a_file_that_is_not_one_point_of_this_game_is_refused(name, text, words, tmp_path, cli):
    (tmp_path / name).write_text(text)
    with pytest.raises(NashboError, match=words):
        cli("verify", STUDY, "--out", tmp_path / "o", "--at", tmp_path / name)


def test_a_bargain_cannot_be_verified():
    with pytest.raises(NashboError, match="verify tests a Nash equilibrium"):
        nashbo.verify(p1.costs, p1_game(), [0, 0], budget=9, equilibrium="ks")


def test_reply_curves_hold_the_true_replies():
    result = nashbo.solve(profits, MARKET, budget=20)
    for player, margin in enumerate([13, 11]):
        moves, (reply, low, high) = reply_curve(result, player)
        assert reply == pytest.approx((margin - moves) / 2, abs=0.1)
        assert ((low <= reply) & (reply <= high)).all()
    assert len(plots.best_replies(result).axes[0].collections) == 2


@pytest.mark.parametrize("equilibrium", ["nash", "mixed", "ks"])
def test_every_concept_has_replies(equilibrium):
    game = box_game(actions=3)
    result = nashbo.solve(bowl, game, budget=9, equilibrium=equilibrium)
    for i, reply in enumerate(result.replies[["x00", "x10"]].to_numpy()):
        line = np.tile(result.x, (3, 1))
        line[:, i] = 0, 0.5, 1
        assert bowl(reply)[i] == pytest.approx(bowl(line)[:, i].min())
        assert result.replies.gain[i] == pytest.approx(bowl(result.x)[i] - bowl(reply)[i], abs=1e-4)
