"""Calibrating outputs to targets, against the bargain of the whole true table."""

import json

import numpy as np
import pytest

import nashbo
from nashbo import Game, NashboError, Player, Real
from nashbo.frontend.report.reply_curves import reply_curve
from simulators.benchmark_games import suspension
from support import ROOT, table_of

VARIABLES = {"mass": Real(200, 400), "stiffness": Real(1e4, 4e4), "damping": Real(500, 2500)}


def plain_ks(costs):
    """For profiles × players, by the definition."""
    dominated = ((costs[:, None] <= costs).all(2) & (costs[:, None] < costs).any(2)).any(0)
    worst, best = costs[~dominated].max(0), costs.min(0)
    return ((worst - costs) / (worst - best)).min(1).argmax()


@pytest.mark.parametrize("targets", [(1.2, 0.4, 10), (1e6, 0.4, -1e3)], ids=["near", "far"])
def test_the_bargain_is_that_of_the_squared_distances(targets):
    objectives = {name: {"target": t} for name, t in zip("fos", targets, strict=True)}
    game = Game.shared(VARIABLES, objectives=objectives, candidates=60)
    result = nashbo.solve(suspension, game, equilibrium="ks", budget=55, outcomes=2)
    outputs = suspension(result.actions[0])
    chosen = plain_ks((outputs - targets) ** 2)
    assert result.x.tolist() == result.actions[0][chosen].tolist()
    assert result.costs == pytest.approx((outputs[chosen] - targets) ** 2, rel=1e-2, abs=1e-6)
    assert list(result.outputs.values()) == pytest.approx(outputs[chosen], rel=1e-3)
    rows = result.evaluations
    assert rows.cost_f.to_numpy() == pytest.approx(suspension(rows[[*VARIABLES]].to_numpy())[:, 0])


def test_a_target_beside_a_plain_goal_with_a_disagreement_in_squared_units():
    def outputs(x):
        return 10 * (x[0] + x[1]), 5 + x[0] + 2 * x[1]

    a = Player("a", {"x": Real(0, 1)}, 9, target=4)
    game = Game([a, Player("b", {"y": Real(0, 1)}, 9, "maximize")])
    options = {"equilibrium": "ks", "disagreement": [100, 5], "ideal": [0, 8], "outcomes": 4}
    result = nashbo.solve(outputs, game, budget=14, **options)
    first, second = table_of(outputs, result.actions)
    least = np.minimum(1 - (first - 4) ** 2 / 100, (second - 5) / 3)
    assert result.x.tolist() == (np.array(np.unravel_index(least.argmax(), (9, 9))) / 8).tolist()
    assert result.status == "found"


def test_a_new_target_is_a_new_study_that_can_keep_its_calls(tmp_path, cli):
    text = (ROOT / "config/studies/benchmark/suspension.yaml").read_text()
    text = text.replace("../../..", str(ROOT)).replace("candidates: 1000", "candidates: 40")
    (study := tmp_path / "s.yaml").write_text(text)
    assert "target 1.2" in cli("solve", study, "--out", tmp_path / "o", "--budget", 9)
    study.write_text(text.replace("target: 1.2", "target: 2"))
    with pytest.raises(NashboError, match="target of frequency was 1"):
        cli("solve", study, "--out", tmp_path / "o")
    cli("solve", study, "--out", tmp_path / "o", "--budget", 9, "--keep")
    result = json.loads((tmp_path / "o/result.json").read_text())
    assert result["evaluations"] == 9
    assert result["costs"]["frequency"] == pytest.approx((result["outputs"]["frequency"] - 2) ** 2)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Player("a", {}, target="3"), "finite number"),
        (lambda: Player("a", {}, target=np.nan), "finite number"),
        (lambda: Player("a", {}, goal="maximize", target=3), "Remove goal or target"),
        (
            lambda: Game.shared(VARIABLES, objectives={"f": {"aim": 1}, "g": {}}, candidates=9),
            "such as {'target': 3.2}",
        ),
        (
            lambda: nashbo.Session(
                Game(Player(name, {name: Real(0, 1)}, target=1) for name in "ab"), budget=9
            ),
            "only to a bargaining equilibrium",
        ),
        (
            lambda: nashbo.Session(pair(1), budget=9, equilibrium="ks", ideal=[-4, 0]),
            "the square of a distance",
        ),
    ],
)
def test_a_misplaced_target_is_refused(build, words):
    with pytest.raises(NashboError, match=words):
        build()


def pair(target):
    return Game(
        [Player("p", {"a": Real(0, 1)}, 5, target=target), Player("q", {"b": Real(0, 1)}, 5)]
    )


@pytest.mark.parametrize("budget", [16, 25])
@pytest.mark.parametrize("seed", range(3))
def test_outputs_equally_far_on_either_side_of_the_target_tie(budget, seed):
    def outputs(x):
        return np.sin(2 * (x[0] + x[1] - 0.875)), -(x[0] ** 2) - 1.7 * x[1]

    result = nashbo.solve(
        outputs, pair(0), equilibrium="ks", budget=budget, outcomes=3, seed=seed, noise=0
    )
    miss, cost = table_of(outputs, result.actions).reshape(2, -1)
    costs = np.column_stack([miss**2, cost]).round(12)
    here = np.array([outputs(result.x)[0] ** 2, outputs(result.x)[1]])
    assert (here - costs[plain_ks(costs)] <= result.regret_bound + 1e-9).all()
    assert result.status == "found" or budget < 25


def test_a_best_reply_hits_the_target():
    result = nashbo.solve(
        lambda a, b: (a + b, a * a + 2 * b), pair(1), equilibrium="ks", budget=14, outcomes=3
    )
    others, (reply, low, high) = reply_curve(result, 0)
    assert reply == pytest.approx(1 - others)
    assert (low <= reply).all() and (reply <= high).all()


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("minimise", "shared.objectives.sag: 'minimise' is not known. Did you mean 'minimize'"),
        ("{target: abc}", "shared.objectives.sag.target: should be a valid number"),
        ("{targte: 1}", "shared.objectives.sag.targte: unknown key. Did you mean 'target'"),
    ],
)
def test_a_typo_in_an_objective_is_named(typed, words, tmp_path, cli):
    text = (ROOT / "config/studies/benchmark/suspension.yaml").read_text()
    (study := tmp_path / "s.yaml").write_text(text.replace("{target: 10}", typed))
    with pytest.raises(NashboError, match=words):
        cli("check", study)
