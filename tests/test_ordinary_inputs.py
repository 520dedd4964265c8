"""Inputs that a user would expect to work."""

import numpy as np
import pandas as pd
import pytest

import nashbo
from nashbo import Choice, Game, Integer, NashboError, Player, Real
from nashbo.experiments import load_config
from nashbo.frontend.report.reply_curves import reply_curve
from support import write_study

FIRMS = [Player(n, {f"q{n}": Real(0, 10)}, goal="maximize") for n in "ab"]
SWEPT = Game(FIRMS, sweep={"tax": Real(0, 3, step=1.5)})


@pytest.mark.parametrize(
    "function",
    [
        lambda q, tax=0.0: (q.sum(), tax),
        lambda q, tax: (q.sum(), tax),
        lambda q, tax, /: (q.sum(), tax),
        lambda q, **others: (q[:2].sum(), others.get("tax", 0)),
        lambda q: (q[:2].sum(), q[2]),
        lambda qa, qb=0.0, tax=0.0: (qa + qb, tax),
        lambda tax, qb, qa: (qa + qb, tax),
    ],
)
def test_a_swept_parameter_reaches_the_function(function):
    calls = nashbo.solve(function, SWEPT, budget=4).evaluations
    assert calls.cost_a.tolist() == (calls.qa + calls.qb).tolist()
    assert calls.cost_b.tolist() == calls.tax.tolist() and calls.tax.any()


def test_a_swept_cap_need_not_reach_it(tmp_path, cli):
    def profits(qa, qb):
        return (13 - qa - qb) * qa, (11 - qa - qb) * qb

    game = Game(FIRMS, ["qa + qb <= cap"], sweep={"cap": Real(3, 9, step=3)})
    rows = nashbo.solve(profits, game, budget=20).sweep
    assert rows[["qa", "qb"]].values.ravel() == pytest.approx([2.5, 0.5, 4, 2, 5, 3], abs=0.01)
    with pytest.raises(NashboError, match="nor 'tax' by name"):
        nashbo.solve(profits, SWEPT, budget=20)
    keys = {"constraints": ["x <= cap"], "sweep": {"cap": {"min": 0.5, "max": 1}}}
    assert "is valid" in cli(
        "check", write_study(tmp_path, {"command": ["echo", "{x}", "{y}"]}, **keys)
    )


@pytest.mark.parametrize(
    ("start", "tax"), [({"qb": 2, "qa": 4}, 1.5), ([4, 2], 1.5), ({"qa": 4, "qb": 2, "tax": 3}, 3)]
)
def test_a_sweep_starts_in_its_middle_row_unless_the_start_says(start, tax):
    assert nashbo.Session(SWEPT, budget=9, start=start).ask()[0].tolist() == [4, 2, tax]


def test_parameters_are_keywords_of_the_function():
    def costs(x, scale):
        return scale * x

    calls = nashbo.verify(costs, Game(FIRMS), [1, 2], budget=1, parameters={"scale": 3}).evaluations
    assert calls[["cost_a", "cost_b"]].values.tolist() == [[3, 6]]
    with pytest.raises(NashboError, match="Did you mean 'scale'"):
        nashbo.solve(costs, Game(FIRMS), budget=1, parameters={"scal": 3})


def test_whole_numbers_are_searched_on_a_log_scale():
    def costs(m, n):
        assert type(m) is int
        return np.log(m / 12) ** 2, np.log(n / m**2) ** 2

    game = Game(Player(name, {name: Integer(1, 4096, log=True)}) for name in "mn")
    result = nashbo.solve(costs, game, budget=40, tolerance=1e-5)
    assert (result.status, result.x.tolist()) == ("found", [12, 144])
    assert result.evaluations.m[:6].median() < 500
    assert Integer(1, 4096, log=True).evenly(5).tolist() == [1, 8, 64, 512, 4096]
    assert len(set(Integer(1, 40, log=True).evenly(30))) == 30


@pytest.mark.parametrize("digits", [4, 2])
def test_a_rounded_step_is_the_call_that_was_asked_for(digits):
    game = Game(Player(name, {name: Real(0, 10, step=1 / 12)}) for name in "ab")
    session = nashbo.Session(game, budget=6)
    asked = session.ask()
    for x in asked:
        session.tell(x.round(digits), x)
    assert session.result().evaluations[["a", "b"]].values.tolist() == np.array(asked).tolist()
    with pytest.raises(NashboError, match="plus a multiple"):
        session.tell([0.04, 1], [1, 2])


def test_values_in_single_precision_are_those_that_were_meant():
    variables = {"share": Real(0, 0.1), "gap": Real(0, 100, step=0.1), "k": Choice([0.1, 0.7])}
    game = Game([Player("a", variables), FIRMS[1]])
    session = nashbo.Session(game, budget=9, start=np.float32([0.1, 99.9, 0.7, 3]))
    assert session.ask()[0].tolist() == [0.1, 99.9, 0.7, 3]


def test_truth_values_may_be_digits_in_a_table():
    game = Game([Player("a", {"advert": Choice([True, False])}), FIRMS[1]])
    data = pd.DataFrame({"advert": [1, 0, 1], "qb": [2, 4, 7], "a": [5, 6, 4], "b": [3, 1, 2]})
    calls = nashbo.Session(game, budget=5, data=data).result().evaluations
    assert calls.advert.tolist() == [True, False, True]


def test_a_configs_truth_takes_a_list_for_a_variable_with_a_size(tmp_path):
    players = [{"name": n, "variables": {f"u{n}": {"min": -1, "max": 1, "size": 2}}} for n in "ab"]
    study = write_study(tmp_path, {"command": ["echo", "{ua}", "{ub}"]}, players=players)
    truth = {"x": {"ua": [0, 0.5], "ub": [0, 0]}}
    config = load_config(
        {"experiments": [{"study": str(study), "truth": truth}]}, tmp_path / "c.yaml"
    )
    assert config.experiments[0].truth.x == truth["x"]


def test_best_replies_are_drawn_beside_a_fixed_variable():
    a = nashbo.Player("a", {"x": nashbo.Real(0, 1)})
    b = nashbo.Player("b", {"n": nashbo.Integer(0, 9), "k": nashbo.Real(2, 2)})
    result = nashbo.solve(lambda x: (x[:2] - [0.5, 4]) ** 2, nashbo.Game([a, b]), budget=8)
    others, replies = reply_curve(result, 0)
    assert others.tolist() == [*range(10)] and replies.shape == (3, 10)
