import io
import json

import numpy as np
import pandas as pd
import pytest

import nashbo
from nashbo import NashboError
from support import bowl, box_game, write_study


@pytest.mark.parametrize("actions", [9, None])
def test_ask_and_tell_make_the_same_run_as_solve(actions, tmp_path):
    game = box_game(actions=actions)
    while True:
        with nashbo.Session(game, budget=10, out=tmp_path) as session:
            points = session.ask()
            for x in reversed(points):
                session.tell(x, bowl(x))
            if not points:
                result = session.result()
                break
    expected = nashbo.solve(bowl, game, budget=10)
    assert result.evaluations.equals(expected.evaluations)
    assert result.trace.equals(expected.trace)


@pytest.mark.parametrize(
    "options", [{"method": m} for m in ("pe", "sur", "regret")] + [{"equilibrium": "ks"}]
)
def test_points_asked_for_are_not_suggested_again(options):
    session = nashbo.Session(box_game(actions=9), budget=16, **options)
    asked = session.ask(4) + session.ask(4)
    for x in asked[:6]:
        session.tell(x, bowl(x))
    asked += session.ask() + session.ask(3) + session.ask(50)
    assert len({tuple(x) for x in asked}) == len(asked) == 16
    assert len(session.pending) == 10
    assert session.ask() == []


def test_telling_failures_extra_points_and_nonsense():
    session = nashbo.Session(box_game(), budget=9)
    first, second = session.ask(2)
    with pytest.raises(NashboError, match="No call has returned"):
        session.result()
    for x, costs, words in (
        (first, [1], "expected 2"),
        ([9, 0], [1, 2], "outside"),
        ([0], [1, 2], "each of"),
    ):
        with pytest.raises(NashboError, match=words):
            session.tell(x, costs)
    session.tell(first, None)
    session.tell(second.round(4), [1, 2])
    session.tell({"x00": 0.5, "x10": 0.5}, {"p0": 3, "p1": 4})
    calls = session.result().evaluations
    assert calls[["call", "status"]].to_numpy().tolist() == [[0, "ok"], [1, "failed"], [2, "ok"]]


def test_by_csv_file_with_blanks_repeats_and_conflicts(tmp_path, cli):
    study, out, file = write_study(tmp_path, None, budget=18), tmp_path / "o", tmp_path / "told.csv"

    def ask(*options):
        table = pd.read_csv(io.StringIO(cli("ask", study, "--out", out, *options)))
        table[["cost_a", "cost_b"]] = bowl(table[["x", "y"]].to_numpy(float))
        return table

    def tell(table):
        table.to_csv(file, index=False, sep=";", decimal=",")
        return cli("tell", study, file, "--out", out)

    design = ask()
    assert "4 are new, and 2 await" in tell(design.assign(**design[["cost_a", "cost_b"]][:4]))
    assert ask("--pending").call.tolist() == [5, 6]
    with pytest.raises(NashboError, match="line 2: call 1 already has another result"):
        tell(design.assign(cost_a=0.0))
    assert "2 are new, and 0 await" in tell(design)
    tell(ask("--count", 6))
    tell(ask("--count", 60))
    result = json.loads((out / "result.json").read_text())
    assert (result["x"], result["evaluations"]) == (pytest.approx({"x": 0.4, "y": 0.6}), 18)
    assert ask().empty


@pytest.mark.parametrize("method", ["pe", "sur", "regret"])
def test_earlier_evaluations_replace_the_design_and_are_never_run_again(method, tmp_path):
    x = np.vstack([np.random.default_rng(0).random((8, 2)), [[0.4, 0.6], [0.4, 0.5], [0.3, 0.6]]])
    data = tmp_path / "earlier.csv"
    pd.DataFrame(np.hstack([x, bowl(x)]), columns=["x00", "x10", "p0", "p1"]).to_csv(
        data, index=False
    )
    for _ in range(2):
        result = nashbo.solve(
            bowl, box_game(actions=11), method=method, budget=5, data=data, out=tmp_path
        )
    assert result.evaluations.call.tolist() == [0] * 11 + [1, 2, 3, 4, 5]
    assert not result.evaluations.round(7).duplicated(["x00", "x10"]).any()
    assert result.trace.evaluations[0] == 0
    assert result.x == pytest.approx([0.4, 0.6], abs=0.02)
