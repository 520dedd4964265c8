"""Calls from before a change, or from elsewhere, support a claim only if the simulator agrees."""

import json
import sys
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nashbo
from nashbo import Game, NashboError, Player, Real
from support import write_study

FIRMS = [Player(n, {f"q{n}": Real(0, 10)}, goal="maximize") for n in "ab"]
GAME, SWEPT = Game(FIRMS), Game(FIRMS, sweep={"tax": Real(0, 3, step=1.5)})
OPTIONS = {"budget": 60, "tolerance": 1e-3}


def profits(qa, qb, tax=0.0):
    """The equilibrium is (5, 3), less a third of the tax."""
    price = 14 - qa - qb
    return (price - 1 - tax) * qa, (price - 3 - tax) * qb


def curved(qa, qb, tax=0.0):
    return np.array(profits(qa, qb, tax)) + 3 * np.sin([qb, qa])


def table(function, count, seed=0, tax=0.0):
    qa, qb = np.random.default_rng(seed).uniform(0, 10, (2, count))
    a, b = function(qa, qb, tax)
    return pd.DataFrame({"qa": qa, "qb": qb, "a": a, "b": b})


@pytest.fixture(scope="module")
def taxed():
    return nashbo.solve(profits, GAME, parameters={"tax": 3}, **OPTIONS).evaluations


def calls_in(folder):
    return (folder / "journal.jsonl").read_text().count('"kind": "call"')


def test_two_calls_confirm_a_finished_study_and_one_may_stop_it(taxed, tmp_path):
    result = nashbo.solve(profits, GAME, data=taxed, parameters={"tax": 3}, **OPTIONS)
    new, _ = result.evaluations.query("call > 0")[["qa", "qb"]].to_numpy()
    assert (result.status, new) == ("found", pytest.approx([4, 2], abs=0.01))
    for _ in range(2):
        with pytest.raises(NashboError, match=r"(?s)disagrees.*is now 28, and was 16.*`data`"):
            nashbo.solve(profits, GAME, data=taxed, out=tmp_path, **OPTIONS)
    assert calls_in(tmp_path) == 1
    assert nashbo.solve(profits, GAME, out=tmp_path, **OPTIONS).x == pytest.approx([5, 3], abs=0.01)


def test_simulators_that_agree_at_the_estimate_alone_are_told_apart():
    idle = nashbo.solve(profits, GAME, parameters={"tax": 14}, **OPTIONS)
    assert (idle.status, idle.x.tolist()) == ("found", [0, 0])
    with pytest.raises(NashboError, match="disagrees"):
        nashbo.solve(profits, GAME, data=idle.evaluations, **OPTIONS)


def test_each_row_of_a_sweep_is_confirmed(tmp_path):
    def solve(rate):
        keys = {"out": tmp_path, "on_change": "keep", "parameters": {"rate": rate}}
        keys |= OPTIONS | {"budget": 90}
        return nashbo.solve(lambda x, rate: profits(*x[:2], rate * (x[2] - 1.5)), SWEPT, **keys)

    assert solve(0.5).status == "found"
    with pytest.raises(NashboError, match="disagrees"):
        solve(2)


def test_neither_two_decimals_nor_another_seed_is_a_disagreement():
    grid = Game(Player(n, {f"q{n}": Real(0, 10)}, 11, "maximize") for n in "ab")

    def with_fixed_cost(qa, qb):
        return np.array(profits(qa, qb)) - 100 / 3

    def seeded(qa, qb, seed):
        return profits(qa, qb) + np.random.default_rng(seed).normal(0, 1, 2)

    data = nashbo.solve(with_fixed_cost, grid, budget=20).evaluations.round(2)
    assert nashbo.solve(with_fixed_cost, grid, data=data, budget=4).x.sum() == 8
    data = nashbo.solve(lambda x: seeded(*x, 7), grid, budget=16).evaluations.assign(seed=7)
    result = nashbo.solve(seeded, grid, data=data, budget=8, common_seeds=True)
    assert (result.evaluations.call > 0).sum() == 8


def test_kept_calls_are_recorded_and_claim_nothing_until_they_are_confirmed(tmp_path):
    def solve(tax, **options):
        keys = {"out": tmp_path, "parameters": {"tax": tax}} | OPTIONS | options
        return nashbo.solve(profits, GAME, **keys)

    spent = len(solve(3).evaluations)
    unconfirmed = solve(0, budget=spent, on_change="keep")
    assert unconfirmed.status == "uncertain" and "has not confirmed" in unconfirmed.note
    (change,) = nashbo.load(tmp_path).kept_changes
    assert 'parameters was {"tax": 3} and is now {"tax": 0}' in change
    assert "kept through these changes" in nashbo.load(tmp_path)._repr_html_()
    with pytest.raises(NashboError, match=r"(?s)disagrees.*--restart"):
        solve(0)
    afresh = solve(0, on_change="restart")
    assert (afresh.x, afresh.kept_changes) == (pytest.approx([5, 3], abs=0.01), [])


@pytest.mark.parametrize(
    "options",
    [{"equilibrium": "social"}, {"workers": 2}, {"noise": 0.05}],
)
def test_every_kind_of_search_is_held_to_that(options, tmp_path):
    keys = {"out": tmp_path, "budget": 50, "tolerance": 0.1, "on_change": "keep", **options}
    assert nashbo.solve(profits, GAME, parameters={"tax": 3}, **keys).status == "found"
    with pytest.raises(NashboError, match="disagrees"):
        nashbo.solve(profits, GAME, **keys)


@pytest.mark.parametrize("method", ["regret", "quasi_newton"])
def test_scattered_calls_of_another_simulator_are_noticed_early(method, tmp_path):
    with pytest.raises(NashboError, match="disagrees"):
        data = table(curved, 25, tax=3)
        nashbo.solve(curved, GAME, data=data, budget=40, out=tmp_path, method=method)
    assert calls_in(tmp_path) <= 5


@pytest.mark.parametrize("seed", range(3))
def test_noise_that_was_not_declared_and_rounded_data_are_no_disagreement(seed):
    rng = np.random.default_rng(seed)

    def noisy(qa, qb, tax=0.0):
        return profits(qa, qb) + rng.normal(0, 0.3, (2, *np.shape(qa)))

    grid = Game(Player(n, {f"q{n}": Real(0, 10)}, 11, "maximize") for n in "ab")
    for function, digits in ((noisy, 15), (curved, 2)):
        data = table(function, 20, seed)
        data.loc[20] = [5, 3, *function(5.003, 3.003)]
        result = nashbo.solve(function, grid, data=data.round(digits), budget=12)
        assert result.x.tolist() == [5, 3]


def test_state_that_cannot_be_read_is_checked_by_a_call(tmp_path):
    class Engine:
        def __init__(self, tax):
            self.tax = tax

        def __getstate__(self):
            raise TypeError("it holds a licence")

    def solve(tax):
        engine = Engine(tax)
        return nashbo.solve(lambda x: profits(*x, engine.tax), GAME, out=tmp_path, **OPTIONS)

    spent = len(solve(0).evaluations)
    again = solve(0)
    assert (again.status, len(again.evaluations)) == ("found", spent + 2)
    assert "engine cannot be read" in again.kept_changes[0]
    with pytest.raises(NashboError, match="disagrees"):
        solve(3)


MODEL = """
import settings
from settings import helper
TAX, price = 0, 0
class Rates:
    tax = 0
class Market:
    def __call__(self, x):
        self.price = 0
        return x * self.levy()
    def levy(self):
        return TAX + Rates.tax + settings.TAX + helper()
"""


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ("TAX = 1", "TAX"),
        ("Rates.tax = 1", "Rates.tax"),
        ("settings.TAX = 1", "settings.TAX"),
        ("settings.FEE = 1", "settings.FEE"),
        ("helper = lambda: 1", "helper"),
        ("price = 1", None),
    ],
)
def test_a_changed_global_that_the_function_reads_is_a_change(change, name, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "settings", settings := types.ModuleType("settings"))
    exec("TAX = FEE = 0\ndef helper(): return FEE", vars(settings))
    exec(MODEL, model := {"__name__": "model"})
    nashbo.solve(model["Market"](), GAME, budget=2, out=tmp_path)
    exec(change, model)
    if name is None:
        assert len(nashbo.solve(model["Market"](), GAME, budget=3, out=tmp_path).evaluations) == 3
        return
    for _ in range(2):
        with pytest.raises(NashboError, match=f"global {name} has changed"):
            nashbo.solve(model["Market"](), GAME, budget=3, out=tmp_path)


@pytest.mark.parametrize(
    ("definitions", "tax", "change"),
    [
        ("def get():\n from settings import TAX\n return TAX", "get()", "settings.TAX = 1"),
        ("", "getattr(settings, 'TAX')", "settings.TAX = 1"),
        ("def get(of): return of.TAX", "get(settings)", "settings.TAX = 1"),
        ("held = [settings]", "held[0].TAX", "settings.TAX = 1"),
        ("class A: _tax = 0\nclass B(A): pass", "B._tax", "A._tax = 1"),
        ("class A: _tax = 0\nheld = A()", "held._tax", "A._tax = 1"),
        ("def get(): pass\nget.tax = 0", "get.tax", "get.tax = 1"),
        ("T = 0\nclass A: tax = functools.cached_property(lambda _: T)", "A().tax", "T = 1"),
        ("P = collections.OrderedDict(tax=0)", "P.update(x=x[0]) or P['tax']", "P['tax'] = 1"),
        ("held = re.compile('a'), threading.Lock()", "len(held)", ""),
        ("LOG = []", "LOG.append(x[0]) or 0", "LOG[:] = [0.5]"),
    ],
)
def test_a_global_is_followed_however_it_is_reached(
    definitions, tax, change, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "settings", settings := types.ModuleType("settings"))
    settings.TAX, model = 0, {"__name__": "model"}
    imports = "import collections, functools, re, settings, threading"
    exec(f"{imports}\n{definitions}\ndef costs(x): return x * ({tax})", model)
    for name in "ab":  # the second run starts with what the first has left
        nashbo.solve(model["costs"], GAME, budget=2, out=tmp_path / name)
    exec(change, model)
    if change.endswith("= 1"):
        with pytest.raises(NashboError, match="has changed"):
            nashbo.solve(model["costs"], GAME, budget=3, out=tmp_path / "b")
    else:
        assert nashbo.solve(model["costs"], GAME, budget=3, out=tmp_path / "b").kept_changes == []


@pytest.mark.parametrize(
    ("parameters", "column"),
    [
        ({"day": 20240101}, {"day": 20240131}),
        ({"rates": [1, 3]}, {"rates_1": 7}),
        ({"mesh": Path("fine")}, {"mesh": "coarse"}),
        ({}, {"cap": 7}),
    ],
)
def test_any_parameter_that_a_table_can_state_is_compared(parameters, column, caplog):
    data = table(profits, 3).assign(**column)
    costs = lambda x, cap=None, **_: profits(*x)  # noqa: E731
    nashbo.solve(costs, GAME, budget=1, data=data, parameters=parameters)
    assert "3 earlier calls were made with other parameters" in caplog.text


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("solverStatus", "optimal", "max_iterations"),
        ("state", "TrialState.COMPLETE", "TrialState.FAIL"),
        ("returncode", 0.0, 1.0),
        ("converged", "T", "F"),
        ("outcome", "success", "no licence"),
    ],
)
def test_a_column_like_a_status_may_hold_good_news_alone(column, good, bad):
    data = table(profits, 3).assign(**{column: [good, good, bad]})
    assert len(nashbo.Session(GAME, budget=1, data=data[:2]).result().evaluations) == 2
    with pytest.raises(NashboError, match=f"the column '{column}' holds"):
        nashbo.Session(GAME, budget=1, data=data)


def test_what_an_earlier_release_read_in_order_is_read_again_by_its_header(tmp_path, cli):
    study = write_study(tmp_path, {"command": ["sh", "-c", "echo b,a; echo {y},{x}"]}, budget=3)
    cli("solve", study, "--out", out := tmp_path / "o")
    records = [*map(json.loads, (out / "journal.jsonl").read_text().splitlines())]
    records[0]["format"] = 3
    for record in filter(lambda record: "costs" in record, records):
        record["costs"] = {"a": record["costs"]["b"], "b": record["costs"]["a"]}
    (out / "journal.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    cli("solve", study, "--out", out)
    calls = nashbo.load(out).evaluations
    assert calls.cost_a.tolist() == calls.x.tolist() != calls.y.tolist()


@pytest.mark.parametrize("version", [None, "1"])
def test_a_changed_array_among_the_parameters_is_a_change(version, tmp_path):
    def solve(last):
        parameters = {"rates": np.append(np.zeros(5000), last)}
        keys = {"out": tmp_path, "version": version, "parameters": parameters}
        return nashbo.solve(lambda x, rates: x * rates[-1], GAME, budget=2, **keys).evaluations

    assert solve(2).cost_a.tolist() == (2 * solve(2).qa).tolist()
    with pytest.raises(NashboError, match="parameters"):
        solve(3)


@pytest.mark.parametrize("parameters", [{}, {"tax": 1.5}])
def test_a_sweep_keeps_the_calls_whose_value_of_it_is_known(parameters, tmp_path):
    tax = parameters.get("tax", 0)
    first = nashbo.solve(profits, GAME, budget=9, out=tmp_path, parameters=parameters).evaluations
    swept = nashbo.solve(profits, SWEPT, budget=30, out=tmp_path)
    assert swept.evaluations[:9].drop(columns="tax").equals(first)
    assert (swept.evaluations.tax[:9] == tax).all() and "tax was added" in swept.kept_changes[0]
    assert swept.sweep.qa.tolist() == pytest.approx([5, 4.5, 4], abs=0.01)

    keys = {"out": tmp_path, "on_change": "keep", "parameters": {"tax": 3}}
    assert nashbo.solve(profits, GAME, budget=40, **keys).x == pytest.approx([4, 2], abs=0.01)
    assert nashbo.Session(GAME, budget=40, out=tmp_path).result().x == pytest.approx(
        [4, 2], abs=0.01
    )


def test_a_programs_parameter_may_become_a_variable(tmp_path, cli):
    simulator = {"command": ["sh", "-c", "echo {x} {k}", "{y}"]}
    study = write_study(tmp_path, simulator | {"parameters": {"k": 0.25}}, budget=3)
    cli("solve", study, "--out", tmp_path / "o")
    bounds = {"min": 0, "max": 1}
    players = [
        {"name": "a", "actions": 11, "variables": {"x": bounds}},
        {"name": "b", "actions": 11, "variables": {"y": bounds, "k": bounds}},
    ]
    cli(
        "solve",
        write_study(tmp_path, simulator, players=players, budget=8),
        "--out",
        tmp_path / "o",
    )
    calls = nashbo.load(tmp_path / "o").evaluations
    assert calls.k.tolist() == calls.cost_b.tolist() and calls.k[:3].tolist() == [0.25] * 3


def test_the_default_of_a_changed_function_is_not_taken_for_the_earlier_value(tmp_path):
    nashbo.solve(lambda qa, qb: profits(qa, qb), GAME, budget=2, out=tmp_path)
    with pytest.raises(NashboError, match="cannot be kept"):
        changed = lambda qa, qb, tax=1.5: profits(qa, qb, tax)  # noqa: E731
        nashbo.solve(changed, SWEPT, budget=3, out=tmp_path, on_change="keep")


def test_rows_that_were_made_with_another_parameter_are_not_used(taxed, tmp_path):
    data = pd.concat(
        [
            taxed.assign(tax=3),
            table(profits, 12).rename(columns={"a": "cost_a", "b": "cost_b"}).assign(tax=0),
        ]
    )
    result = nashbo.solve(profits, GAME, data=data, budget=1, out=tmp_path)
    assert result.x == pytest.approx([5, 3], abs=0.01)
    again = nashbo.solve(profits, GAME, data=tmp_path / "evaluations.csv", budget=1)
    assert again.x == pytest.approx([5, 3], abs=0.01)


def test_an_output_with_a_parameters_name_reads_back_as_an_output(tmp_path):
    def market(qa, qb, price=14):
        return {"a": qa, "b": qb, "price": price - qa - qb}

    nashbo.solve(market, GAME, budget=6, out=tmp_path)
    result = nashbo.solve(market, GAME, budget=1, data=tmp_path / "evaluations.csv")
    assert result.trace.evaluations[0] == 0
    assert (
        result.evaluations.price_.tolist()
        == (14 - result.evaluations.qa - result.evaluations.qb).tolist()
    )
