"""Mixed equilibria without a grid."""

import json

import numpy as np
import pytest

import nashbo
from nashbo import NashboError
from nashbo.frontend.report.page import write_report
from simulators import benchmark_games
from support import ROOT, bowl, box_game


def regrets_by_scan(costs, result):
    """For players with one variable each on [0, 1]."""
    regrets = []
    for i, (own, mix) in enumerate(zip(result.actions, result.mixed, strict=True)):
        axes = [actions[:, 0] for actions in result.actions]
        axes[i] = np.append(own, np.linspace(0, 1, 2001))
        table = costs(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1))[..., i]
        others = [part for j, p in enumerate(result.mixed) if j != i for part in (p, [j])]
        by_action = np.einsum(table, list(range(table.ndim)), *others, [i])
        regrets.append(mix @ by_action[: len(mix)] - by_action.min())
    return np.array(regrets)


def hide_and_seek(x):
    """The seeker stays in the middle, and the hider tosses a coin between the ends."""
    distance = (x[..., 0] - x[..., 1]) ** 2
    return np.stack([distance, -distance], axis=-1)


def test_a_support_and_its_probabilities_reach_their_closed_form(tmp_path):
    result = nashbo.solve(  # in 24 to 32 calls, by the order in which they happen to end
        hide_and_seek, box_game(), equilibrium="mixed", budget=45, tolerance=1e-4, workers=2
    )
    assert result.status == "found"
    assert result.actions[0] == pytest.approx(np.array([[0.5]]), abs=1e-3)
    assert sorted(result.actions[1][:, 0]) == [0, 1]
    assert result.mixed[1] == pytest.approx([0.5, 0.5], abs=1e-3)
    assert result.costs == pytest.approx([0.25, -0.25], abs=1e-4)
    write_report(result, "hide", tmp_path / "report.html")
    assert "(50.0%)" in (tmp_path / "report.html").read_text()
    assert (
        nashbo.verify(hide_and_seek, box_game(), result, equilibrium="mixed", budget=30).status
        == "found"
    )


def test_pursuit_has_a_small_and_bounded_regret_over_the_whole_box():
    result = nashbo.solve(benchmark_games.pursuit, box_game(), equilibrium="mixed", budget=50)
    assert (
        regrets_by_scan(benchmark_games.pursuit, result) <= np.minimum(result.regret_bound, 1e-3)
    ).all()


def test_a_game_with_a_pure_equilibrium_gets_one_action_each():
    result = nashbo.solve(bowl, box_game(), equilibrium="mixed", budget=24)
    assert np.ravel(result.actions) == pytest.approx([0.4, 0.6], abs=5e-3)


def test_a_finite_game_too_large_for_a_table_keeps_to_its_values():
    game = nashbo.Game(nashbo.Player(name, {name: nashbo.Integer(0, 200)}) for name in "ab")
    result = nashbo.solve(hide_and_seek, game, equilibrium="mixed", budget=12)
    assert [sorted(own[:, 0]) for own in result.actions] == [[100], [0, 200]]


def test_verify_refutes_the_wrong_probabilities(tmp_path, cli):
    strategies = {"actions": {"a": [0.5], "b": [0, 1]}, "mixed": {"a": [1], "b": [0.9, 0.1]}}
    (tmp_path / "given.json").write_text(json.dumps(strategies))
    study = ROOT / "config/studies/structured/pursuit_box.yaml"
    assert "refuted" in cli(
        "verify", study, "--at", tmp_path / "given.json", "--out", tmp_path / "o"
    )
    a = json.loads((tmp_path / "o/result.json").read_text())["replies"]["a"]
    assert a["x"]["x1"] < 0.1


@pytest.mark.parametrize(
    ("mixed", "message"),
    [([[1], [0.5, 0.2]], "sum of 1"), ([[1], [1]], "for each action"), ([[1]], "every player")],
)
def test_faulty_strategies_are_refused(mixed, message):
    given = {"actions": [[0.5], [0, 1]], "mixed": mixed}
    with pytest.raises(NashboError, match=message):
        nashbo.verify(hide_and_seek, box_game(), given, equilibrium="mixed", budget=9)


def test_a_given_mixture_that_sometimes_fails_keeps_real_costs_and_is_not_found():
    def costs(x):
        return hide_and_seek(x) if x[1] < 0.9 else [np.nan] * 2

    given = {"actions": [[0.5], [0, 1]], "mixed": [[1], [0.5, 0.5]]}
    result = nashbo.verify(costs, box_game(), given, equilibrium="mixed", budget=16)
    assert (result.status, np.abs(result.costs).max() < 1) == ("uncertain", True)
