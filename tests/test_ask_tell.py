import io
import json

import numpy as np
import pandas as pd
import pytest

import nashbo
from nashbo import NashboError
from support import bowl, box_game, write_study


@pytest.mark.parametrize(
    ("game", "options"),
    [
        (box_game(actions=9), {}),
        (box_game(), {}),
        (box_game(), {"equilibrium": "social"}),
        (box_game(), {"all_equilibria": True}),
        (nashbo.Game(box_game().players, sweep={"t": nashbo.Real(0, 1, step=0.5)}), {}),
    ],
)
def test_ask_and_tell_make_the_same_run_as_solve(game, options, tmp_path):
    while True:
        with nashbo.Session(game, budget=10, out=tmp_path, **options) as session:
            points = session.ask()
            for x in reversed(points):
                session.tell(x, bowl(x))
            if not points:
                result = session.result()
                break
    expected = nashbo.solve(bowl, game, budget=10, **options)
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
            bowl, box_game(actions=11), method=method, budget=5, data=data, out=tmp_path, noise=0
        )
    assert result.evaluations.call.tolist() == [0] * 11 + [1, 2, 3, 4, 5]
    assert not result.evaluations.round(7).duplicated(["x00", "x10"]).any()
    assert result.trace.evaluations[0] == 0
    assert result.x == pytest.approx([0.4, 0.6], abs=0.02)


def test_repeated_measurements_all_count_and_a_nearby_integer_is_another_point():
    game = nashbo.Game(nashbo.Player(name, {name: nashbo.Integer(0, 10_000)}) for name in "ab")
    session = nashbo.Session(game, budget=5, noise="estimate")
    asked = session.ask(1)[0]
    for cost in (1, 1, 1, 0):
        session.tell(np.abs(asked - [1, 0]), [cost, 0])
    assert session.result().evaluations.cost_a.tolist() == [1, 1, 1, 0]
    assert len(session.pending) == 1


def test_rounded_rows_corrections_and_a_study_changed_while_waiting(tmp_path, cli):
    out, file = tmp_path / "o", tmp_path / "told.csv"
    study = write_study(tmp_path, None, method="regret")
    asked = pd.read_csv(io.StringIO(cli("ask", study, "--out", out))).assign(cost_a=1.0, cost_b=2.0)
    study = write_study(tmp_path, None, method="regret", noise=0.1)
    with pytest.raises(NashboError, match="noise was not set"):
        cli("ask", study, "--out", out)
    asked.round(3).drop(columns="call").to_csv(file, index=False)
    assert "6 are new, and 0 await" in cli("tell", study, file, "--out", out, "--keep")
    assert "0 are new" in cli("tell", study, file, "--out", out)
    asked.round(3)[:1].assign(cost_a=5.0).to_csv(file, index=False)
    cli("tell", study, file, "--out", out, "--replace")
    calls = pd.read_csv(out / "evaluations.csv")
    assert calls.cost_a.tolist() == [5, 1, 1, 1, 1, 1]
    assert calls.x.tolist() == asked.x.round(3).tolist()


def test_a_corrected_row_of_data_replaces_the_old_one(tmp_path):
    data = tmp_path / "earlier.csv"
    for cost in (13.4, 0.134, 0.134):
        data.write_text(f"x00,x10,p0,p1\n0.1,0.2,1,2\n0.5,0.5,{cost},1\n")
        with nashbo.Session(box_game(), budget=5, data=data, out=tmp_path / "o") as session:
            assert session.result().evaluations.cost_p0.tolist() == [1, cost]


def test_telling_keeps_what_the_folder_knows_of_its_simulator(tmp_path, cli):
    model, out = tmp_path / "model.py", tmp_path / "o"
    model.write_text("def costs(x, rng):\n    return x + rng.normal(size=2)\n")
    study = write_study(tmp_path, {"python": "model.py:costs"}, budget=6)
    cli("solve", study, "--out", out)
    before = (out / "result.json").read_text()
    cli("tell", study, out / "evaluations.csv", "--out", out)
    assert (out / "result.json").read_text() == before
    cli("ask", write_study(tmp_path, {"python": "model.py:costs"}, noise=1), "--out", out, "--keep")
    model.write_text("def costs(x, rng):\n    return x\n")
    with pytest.raises(NashboError, match=r"model\.py has changed"):
        cli("solve", study, "--out", out)


@pytest.mark.parametrize("actions", [11, None])
@pytest.mark.parametrize("lost", [3, 8, 12])
def test_a_point_that_is_never_told_does_not_stall_the_search(actions, lost):
    session, asked = nashbo.Session(box_game(actions=actions), budget=45, tolerance=1e-3), 0
    while points := session.ask():
        for x in points:
            if (asked := asked + 1) != lost:
                session.tell(x, bowl(x))
    assert (session.result().status, asked < 40) == ("found", True)


def test_a_withdrawn_call_gives_its_budget_back(tmp_path, cli):
    with nashbo.Session(box_game(), budget=2) as session:
        first, second = session.ask(2)
        session.withdraw(first)
        assert np.array_equal(session.pending, [second])
        assert len(session.ask(5)) == 1
        with pytest.raises(NashboError, match="No pending call"):
            session.withdraw([0.123, 0.456])
    study, out = write_study(tmp_path, None), tmp_path / "o"
    cli("ask", study, "--out", out, "--count", 3)
    cli("withdraw", study, 1, 3, "--out", out)
    assert pd.read_csv(io.StringIO(cli("ask", study, "--out", out, "--pending"))).call.tolist() == [
        2
    ]
    with pytest.raises(NashboError, match="Call 1 is not pending"):
        cli("withdraw", study, 1, "--out", out)


def test_a_notebook_cell_can_be_run_twice(tmp_path):
    earlier = nashbo.Session(box_game(), budget=9, out=tmp_path)
    asked = earlier.ask(2)
    assert np.array_equal(nashbo.Session(box_game(), budget=9, out=tmp_path).pending, asked)
    with pytest.raises(NashboError, match="a later one has its folder"):
        earlier.ask()


def test_a_correction_replaces_or_is_refused(tmp_path, cli):
    study, out, file = write_study(tmp_path, None), tmp_path / "o", tmp_path / "told.csv"

    def tell(rows, *options):
        file.write_text(f"x,y,a,b\n{rows}\n")
        cli("tell", study, file, "--out", out, *options)
        return pd.read_csv(out / "evaluations.csv").cost_a.tolist()

    tell("0.2,0.2,180,14\n0.5,0.5,1,1")
    assert tell("0.2,0.2,18,14\n0.5,0.5,1,1", "--replace") == [1, 18]
    assert tell("0.2,0.2,18.0000001,14", "--replace") == [1, 18.0000001]
    with pytest.raises(NashboError, match="no earlier result"):
        tell("0.3,0.2,18,14", "--replace")
    assert tell("0.5,0.5,2,1") == [1, 18.0000001, 2]
    with pytest.raises(NashboError, match="2 calls are at this point"):
        tell("0.5,0.5,3,1", "--replace")
