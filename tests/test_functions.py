"""Python functions as simulators: their arguments, outputs and state."""

import fcntl
import json
from collections import namedtuple
from dataclasses import dataclass
from functools import partial

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nashbo
from nashbo import Choice, Game, Integer, NashboError, Player, Real
from support import bowl, box_game, write_study

MARKET = Game(Player(name, {f"q{name}": Real(0, 10)}, 11, "maximize") for name in "ab")
LABELLED = [
    dict,
    pd.Series,
    lambda values: pd.DataFrame([values]),
    lambda values: pd.Series(values).to_frame(),
    lambda values: namedtuple("Named", values)(**values),
    lambda values: pd.DataFrame([values]).to_records(index=False)[0],
]


def profits(x, demand=14):
    return (demand - x[0] - x[1] - np.array([1, 3])) * x


@pytest.mark.parametrize("kind", LABELLED)
def test_anything_labelled_is_read_by_label(kind):
    result = nashbo.solve(
        lambda x: kind({"b": x[1], "a": x[0]}), MARKET, budget=3, tolerance=kind({"b": 2, "a": 1})
    )
    calls = result.evaluations
    assert (calls.cost_a == calls.qa).all() and (calls.cost_b == calls.qb).all()
    assert result.tolerance.tolist() == [1, 2]
    session = nashbo.Session(MARKET, budget=3)
    session.tell(kind({"qb": 1.0, "qa": 9.0}), kind({"b": 1, "a": 27}))
    assert session.result().evaluations.iloc[0, 1:5].tolist() == [9, 1, 27, 1]


def test_actions_are_read_by_label():
    actions = pd.DataFrame({"v": [0.1, 0.2], "u": [0.8, 0.9]})
    game = Game([Player("a", {"u": Real(0, 1), "v": Real(0, 1)}, actions), MARKET.players[1]])
    result = nashbo.solve(lambda x: (x[0], 5), game, budget=2)
    assert result.actions[0].tolist() == [[0.8, 0.1], [0.9, 0.2]]


def test_labels_in_another_case_are_read():
    session = nashbo.Session(MARKET, budget=3)
    session.tell(pd.Series({"QB": 1.0, "QA": 9.0}), namedtuple("Pair", "B A")(1, 27))
    assert session.result().evaluations.iloc[0, 1:5].tolist() == [9, 1, 27, 1]


@pytest.mark.parametrize("kind", LABELLED)
def test_strange_labels_are_never_read_in_order(kind):
    strange = kind({"second": 3.0, "first": 5.0})
    for attempt in (
        lambda: nashbo.solve(lambda x: strange, MARKET, budget=9),
        lambda: nashbo.solve(profits, MARKET, budget=9, tolerance=strange),
        lambda: nashbo.solve(profits, MARKET, budget=9, start=strange),
        lambda: nashbo.verify(profits, MARKET, strange, budget=9),
        lambda: nashbo.Session(MARKET, budget=9).tell(strange, (1, 2)),
        lambda: nashbo.Session(MARKET, budget=9).tell((1, 2), strange),
        lambda: Player("a", {"u": Real(0, 9), "v": Real(0, 9)}, [strange]),
    ):
        with pytest.raises(NashboError, match="second"):
            attempt()


def test_variables_by_name_come_with_their_own_types(tmp_path):
    first = {"n": Integer(1, 9, step=2), "w": Real(0, 1, size=3), "fixed": Real(2, 2)}
    game = Game(
        [Player("a", first), Player("b", {"kind": Choice(["p", "q"]), "r": Real(0, 1, step=0.1)})]
    )
    seeds = []

    def costs(r, kind, w, n, seed, folder, rng, scale=3):
        assert (type(n), type(r), w.shape, scale) == (int, float, (3,), 3)
        assert list(folder.iterdir()) == [] and isinstance(rng, np.random.Generator)
        (folder / "deck").touch()
        seeds.append(seed)
        return len(range(n)) + w[2], r + len(kind)

    for out in (None, tmp_path):
        calls = nashbo.solve(costs, game, budget=6, out=out).evaluations
        assert calls.cost_a.tolist() == (calls.n + calls.w3).tolist()
        assert set(calls.n) <= {1, 3, 5, 7, 9} and calls.r.tolist() == calls.r.round(1).tolist()
    assert seeds[:6] == seeds[6:] and len(set(seeds)) == 6
    assert (tmp_path / "calls/00006/deck").exists()
    with pytest.raises(NashboError, match="neither one array nor 'qb'"):
        nashbo.solve(lambda qa, qc: (0, 0), MARKET, budget=3)


def test_the_array_form_stays_as_it_was():
    def costs(qa, scale=2, seed=7, folder="data"):
        assert (qa.shape, scale, seed, folder) == ((2,), 2, 7, "data")
        return qa

    assert (nashbo.solve(costs, MARKET, budget=2).evaluations.status == "ok").all()


@given(st.integers(-50, 50), st.integers(1, 30), st.integers(1, 40), st.floats(0, 1))
def test_a_step_gives_the_values_that_a_person_would_type(start, step, count, fraction):
    variable = Real(start / 10, (start + step * count) / 10, step=step / 10)
    typed = [(start + step * k) / 10 for k in range(count + 1)]
    assert variable.evenly(1000).tolist() == typed
    assert variable.decode(np.array([[fraction]]))[0] in typed
    assert variable.at(np.array([fraction]))[0] in typed


def test_a_lattice_is_solved_on_its_values():
    game = Game(Player(name, {name: Real(0, 1, step=0.05)}) for name in "ab")
    result = nashbo.solve(bowl, game, budget=30)
    assert (result.status, result.x.tolist()) == ("found", [0.4, 0.6])


def test_extra_outputs_are_kept_exported_and_given_at_the_estimate(tmp_path):
    def costs(qa, qb):
        a, b = profits(np.array([qa, qb]))
        return {
            "price": 14 - qa - qb,
            "gain": a,
            "b": b,
            "status": "=ok",
            "qa": 1,
            "m": {"k": [1, 2]},
        }

    first = Player("a", {"qa": Real(0, 10)}, goal="maximize", cost="gain")
    game = Game([first, Player("b", {"qb": Real(0, 10)}, goal="maximize")])
    nashbo.solve(costs, game, budget=5, out=tmp_path)
    result = nashbo.solve(costs, game, budget=14, out=tmp_path)
    calls = result.evaluations
    assert list(calls)[7:] == ["price", "gain", "status_", "qa_", "m.k_1", "m.k_2"]
    assert calls.price.tolist() == (14 - calls.qa - calls.qb).tolist()
    assert result.outputs["price"] == pytest.approx(6, abs=0.01)
    assert json.loads((tmp_path / "result.json").read_text())["outputs"]["status"] == "=ok"
    assert ",'=ok," in (tmp_path / "evaluations.csv").read_text()
    imported = nashbo.Session(game, budget=1, data=tmp_path / "evaluations.csv").result()
    assert imported.evaluations.price.tolist() == calls.price.tolist()
    assert imported.outputs["status"] == "=ok"


@dataclass
class Market:
    demand: float

    def __post_init__(self):
        self.table, self.made = pd.DataFrame({"d": [self.demand]}), {"calls": 0}
        self.rng = np.random.default_rng()

    def __call__(self, x):
        self.made["calls"] += 1
        self.last = self.rng.random()
        return profits(x, self.demand)

    def profits(self, x):
        return self(x)


class Table:
    def __init__(self, demand):
        self.case, self.history = np.array([0.0, 0.0, demand]), []

    def __call__(self, x):
        self.case[:2] = x
        self.history.append({"qa": x[0]})
        return profits(self.case[:2], self.case[2])


def method_of_class(demand):
    return type("Model", (), {"demand": demand, "run": lambda s, x: profits(x, s.demand)})().run


def closure(demand):
    return lambda x: profits(x, demand)


@pytest.mark.parametrize(
    "make",
    [
        Market,
        lambda demand: Market(demand).profits,
        lambda demand: partial(profits, demand=demand),
        lambda demand: partial(lambda x, table: profits(x, table.d[0]), table=Market(demand).table),
        lambda demand: partial(lambda m, x: m(x), Market(demand)),
        closure,
        Table,
        method_of_class,
    ],
)
def test_what_a_function_holds_is_part_of_it_unless_its_calls_change_it(make, tmp_path, caplog):
    costs = make(14)
    for function, budget in ((costs, 2), (costs, 3), (make(14), 4)):
        assert (
            len(nashbo.solve(function, MARKET, budget=budget, out=tmp_path).evaluations) == budget
        )
    assert "cannot read" not in caplog.text
    with pytest.raises(NashboError, match=r"simulator state .* has changed"):
        nashbo.solve(make(17), MARKET, budget=5, out=tmp_path)


def test_a_call_by_hand_and_a_compiled_function_are_no_change(tmp_path):
    def compiled():
        return numba.njit(lambda x: 2 * x)

    costs = Table(14)
    for budget in (2, 3):
        costs(nashbo.solve(costs, MARKET, budget=budget, out=tmp_path / "a").x)
        nashbo.solve(compiled(), MARKET, budget=budget, out=tmp_path / "b")
    assert len(costs.history) == 5


def test_a_lambda_is_itself_and_not_its_line(tmp_path):
    nashbo.solve(lambda x: profits(x, 14), MARKET, budget=2, out=tmp_path)
    nashbo.solve(lambda x: profits(x, 14), MARKET, budget=3, out=tmp_path)
    with pytest.raises(NashboError, match="code has changed"):
        nashbo.solve(
            [lambda x: profits(x, 14), lambda x: profits(x, 17)][1], MARKET, budget=3, out=tmp_path
        )


SEEDED = """
import pathlib, random
import numpy as np

np.random.seed(0)
random.seed(0)
HELD = {{"rng": np.random.default_rng(0)}}
with open({log!r}, "a") as log:
    log.write("x")

def costs(x):
    return {{"a": np.random.normal(), "b": HELD["rng"].normal(), "c": random.random()}}
"""


def test_a_seed_at_the_top_of_a_module_never_freezes_the_noise(tmp_path, cli):
    log = tmp_path / "imports"
    (tmp_path / "model.py").write_text(SEEDED.format(log=str(log)))

    def noise(name, budgets=(6,), batch=1, **simulator):
        log.write_text("")
        for budget in budgets:
            keys = {"budget": budget, "batch": batch, "replicates": 2}
            study = write_study(tmp_path, {"python": "model.py:costs", **simulator}, **keys)
            cli("solve", study, "--out", tmp_path / name)
        table = pd.read_csv(tmp_path / name / "evaluations.csv")[["cost_a", "cost_b", "c"]]
        assert (table.nunique() == budget).all()
        return table

    assert noise("plain").equals(noise("timed", timeout=10**6))
    assert len(log.read_text()) == 2
    noise("batched", batch=2)
    assert len(log.read_text()) == 3
    noise("resumed", budgets=(2, 4))


# The first call holds its file until another asks to wait for a lock, so they always overlap.
SHARING = """
import fcntl, os, time
from pathlib import Path

def noting_a_wait(file, operation, flock=fcntl.flock):
    if operation == fcntl.LOCK_EX:
        os.makedirs("contested", exist_ok=True)
    flock(file, operation)

fcntl.flock = noting_a_wait

def costs(x):
    Path("deck.txt").write_text(f"{x[0]} {x[1]}")
    while not os.path.isdir("contested"):
        time.sleep(0.02)
    return [float(word) for word in Path("deck.txt").read_text().split()]
"""


@pytest.mark.parametrize("in_threads", [True, False])
def test_calls_that_share_a_file_take_turns_and_say_so(
    in_threads, tmp_path, cli, monkeypatch, caplog
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("fcntl.flock", fcntl.flock)  # to be put back afterwards
    (tmp_path / "model.py").write_text(SHARING)
    if in_threads:
        exec(SHARING, names := {})
        nashbo.solve(names["costs"], box_game(), budget=6, batch=3, out="o")
    else:
        cli(
            "solve",
            write_study(tmp_path, {"python": "model.py:costs"}, batch=2, budget=6),
            "--out",
            "o",
        )
    calls = pd.read_csv("o/evaluations.csv").to_numpy()
    assert calls[:, 1:3].tolist() == calls[:, 3:5].tolist()
    assert caplog.text.count("deck.txt") == 1 and "`folder`" in caplog.text


def test_enough_digits_are_shown(tmp_path, cli):
    source = "def f(x):\n    a, b = (x - 1e9) * 10\n"
    source += "    return (a + b - 13) * a + 1e9, (a + b - 11) * b\n"
    (tmp_path / "model.py").write_text(source)
    players = [
        {"name": n, "actions": 11, "variables": {f"q{n}": {"min": 1e9, "max": 1e9 + 1}}}
        for n in "ab"
    ]
    study = write_study(
        tmp_path, {"python": "model.py:f"}, players=players, method="regret", budget=16
    )
    printed = cli("solve", study, "--out", tmp_path / "o")
    assert all(text in printed for text in ("qa=1000000000.5", "qb=1000000000.3", "999999975"))
