"""An equilibrium at each value of some parameters."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import nashbo
from nashbo import Game, NashboError, Player, Real, plots
from nashbo.game.calls import Call, Calls
from nashbo.game.keywords import make_plan
from nashbo.solver.searches.continuous.path import EquilibriumPath
from nashbo.solver.searches.table import search_for
from simulators.question_games import adoption
from support import told, write_study

PAIR = [Player(name, {name: Real(0, 1)}) for name in "xy"]


def shifted(x, y, t):
    """The equilibrium is y = 0.2 + t / 2, x = y / 2."""
    return np.cosh(2 * x - y), np.cosh(2 * (y - 0.2 - t / 2))


def lattice(*counts):
    return np.stack(np.meshgrid(*(np.linspace(0, 1, n) for n in counts)), -1).reshape(
        -1, len(counts)
    )


def test_five_rows_take_fewer_calls_than_four_solves_and_a_resumed_run_is_the_same(tmp_path):
    game, options = Game(PAIR, sweep={"t": Real(0, 1, step=0.25)}), {"tolerance": 1e-3}
    result = nashbo.solve(shifted, game, budget=100, **options)
    table = result.sweep
    alone = [
        nashbo.solve(partial(shifted, t=t), Game(PAIR), budget=80, **options) for t in (0, 0.5, 1)
    ]
    assert result.status == "found"
    assert len(result.evaluations) < 4 * np.mean([len(one.evaluations) for one in alone])
    assert table.t.tolist() == [0, 0.25, 0.5, 0.75, 1] and set(table.status) == {"found"}
    regrets = np.array(shifted(table.x, table.y, table.t)) - 1
    assert (regrets <= table[["bound_x", "bound_y"]].to_numpy().T).all()
    assert table.y.between(table.y_low, table.y_high).all() and set(table.branch) == {1}
    assert result.x.tolist() == table.loc[2, ["x", "y", "t"]].tolist()
    assert (result.regret_bound == table[["bound_x", "bound_y"]].max()).all()
    for budget in (11, 14):
        resumed = nashbo.solve(shifted, game, budget=budget, out=tmp_path, **options)
    pd.testing.assert_frame_equal(resumed.evaluations, result.evaluations[:14])
    assert "rows of the sweep" in resumed.note and resumed.status == "uncertain"
    pd.testing.assert_frame_equal(nashbo.load(tmp_path).sweep, resumed.sweep)
    file = tmp_path / "sweep.csv"
    file.write_text(file.read_text().replace("True", "TRUE"))  # as a spreadsheet saves it
    pd.testing.assert_frame_equal(nashbo.load(tmp_path).sweep, resumed.sweep)
    nashbo.solve(lambda x: x, Game(PAIR), budget=2).save(tmp_path)
    assert nashbo.load(tmp_path).sweep is None


def test_no_line_is_drawn_across_a_jump():
    game = Game(PAIR, sweep={"t": Real(0, 1, step=0.25)})
    result = told(game, lambda *x: adoption(np.array(x)), lattice(9, 4, 3))
    assert result.sweep.branch.tolist() == [1, 1, 2, 2, 2]
    assert result.sweep.x.to_numpy() == pytest.approx([0.82, 0.81, 0.2, 0.19, 0.18], abs=0.02)
    lines = [line for line in plots.sweep(result).axes[0].lines if line.get_label() == "mean"]
    assert [np.ptp(line.get_ydata()) < 0.05 for line in lines] == [True, True]


def test_a_steep_curve_is_no_jump_and_a_row_with_no_equilibrium_is_on_no_branch():
    def chase(x, y, t):  # y flees from x as t grows
        return (x - y) ** 2, (1 - t) * (y - 0.1 - 2 * t) ** 2 - t * (y - x) ** 2

    result = told(Game(PAIR, sweep={"t": Real(0, 1, step=0.25)}), chase, lattice(4, 4, 5))
    assert result.sweep.branch[:2].tolist() == [1, 1] and result.sweep.y[1] == pytest.approx(
        0.6, abs=0.01
    )
    assert result.sweep.branch.isna()[4] and result.sweep.status[4] == "uncertain"


def test_a_call_counts_for_a_nearby_row_at_the_same_offset_from_its_equilibrium():
    game = Game(PAIR, sweep={"t": Real(0, 1, step=0.25)})
    search, points = search_for(make_plan(game, {"budget": 99})).inner, lattice(4, 4, 3)
    curve = np.array([[0.1 + t / 4, 0.2 + t / 2, t] for t in np.linspace(0, 1, 5)])
    calls = Calls(game.space, [Call(0, x, x, np.array(shifted(*x))) for x in points])
    calls.rows = {x[2:].tobytes(): (Call(0, x, x), 1.0) for x in curve}
    view = search.search_of(0).view(search.fit_surrogate(calls))
    made = curve[[1, 2, 4]] + [[0.01, 0, 0], [0, 0.5, 0], [0.01, 0, 0]]
    carried = EquilibriumPath(search.plan, view).carried(made, 0)
    assert carried[0] == pytest.approx([0.11, 0.2, 0], abs=0.01)
    assert (carried[1:, 2] > 1).all()  # a distant move, and a call in a distant row


def test_a_constraint_may_name_the_parameter_among_alike_players():
    firm = Player("firm", {"q": Real(0, 4)}, goal="maximize", count=3)
    game = Game([firm], ["sum(q) <= cap"], sweep={"cap": Real(3, 9, step=3)})
    result = nashbo.solve(lambda q, cap: q * (9 - q.sum()), game, budget=16)
    assert (
        result.evaluations[["q1", "q2", "q3"]].sum(axis=1) <= result.evaluations.cap + 1e-9
    ).all()
    for name in ("q1", "q3"):
        assert result.sweep[name].to_numpy() == pytest.approx([1, 2, 2.25], abs=1e-3)


def test_two_parameters_from_a_study_file_with_workers(tmp_path, cli):
    (tmp_path / "model.py").write_text(
        "def costs(x, y, n, kind):\n"
        "    return {'a': (x - n / 4) ** 2, 'b': (y - (kind == '=1') / 2) ** 2, 'stable': x - y}\n"
    )
    sweep = {"n": {"min": 1, "max": 2, "integer": True}, "kind": {"choices": ["NA", "=1"]}}
    study = write_study(tmp_path, {"python": "model.py:costs"}, sweep=sweep, budget=18, workers=2)
    assert "Sweep:  4 rows" in cli("check", study)
    cli("solve", study, "--out", tmp_path / "o")
    table = nashbo.load(tmp_path / "o").sweep
    assert table.kind.tolist() == ["NA", "=1"] * 2
    assert table.stable_.to_numpy() == pytest.approx([0.25, -0.25, 0.5, 0], abs=0.02)
    stated = nashbo.load(tmp_path / "o").intervals.loc["stable"]
    assert [stated.low, stated.high] in table[["stable__low", "stable__high"]].to_numpy().tolist()
    assert "The sweep" in (tmp_path / "o/report.html").read_text()


def test_a_range_without_a_step_has_21_values():
    assert Game(PAIR, sweep={"t": Real(0, 2)}).sweep.rows.ravel() == pytest.approx(
        np.arange(21) / 10
    )


@pytest.mark.parametrize(
    ("sweep", "keys", "words"),
    [
        ({"x": Real(0, 1)}, {}, "Two variables are named"),
        ({"t": (0, 1)}, {}, "sweep: 't' must be a Real"),
        ({"t": Real(1, 1)}, {}, "two or more values"),
        ({"t": Real(0, 1, size=4)}, {}, "4 parameters: the limit is 3"),
        ({"t": Real(0, 1, size=3)}, {}, "9,261 combinations.*wider step"),
        ({"t": Real(0, 1)}, {"method": "pe"}, "sweep does not combine with method pe"),
        ({"t": Real(0, 1)}, {"equilibrium": "mixed"}, "not combine with equilibrium mixed"),
        ({"t": Real(0, 1)}, {"all_equilibria": True}, "does not combine with sweep"),
        ({"t": Real(0, 1)}, {"start": [0, 0, 0.33]}, "none of the sweep's values"),
        ({"t": Real(0, 3, step=1)}, {"constraints": ["x + y >= t"]}, "at t=3, no point"),
    ],
)
def test_a_bad_sweep_is_explained_before_any_call(sweep, keys, words):
    with pytest.raises(NashboError, match=words):
        game = Game(PAIR, keys.pop("constraints", None), sweep=sweep)
        nashbo.Session(game, budget=9, **keys)
