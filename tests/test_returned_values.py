"""What a function returns is understood whole, or a message names it."""

import sqlite3
from collections import deque
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sqlalchemy
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import nashbo
from nashbo import Game, NashboError, Player, Real
from nashbo.simulator.returned import Wanted, as_outcome, table_cells

PLAYERS = [Player(name, {f"q{name}": Real(0, 10)}, goal="maximize") for name in "ab"]
PLAIN, LIMITED = Game(PLAYERS), Game(PLAYERS, ["spill <= 0.5"])


class OnDevice:
    """It offers NumPy's protocol alone."""

    def __init__(self, values):
        self.values = values

    def __array__(self, *_, **__):
        return np.array(self.values)


class WithGradient(OnDevice):
    """It must be detached first, as a tensor must."""

    def __array__(self, *_, **__):
        raise RuntimeError("it requires a gradient")

    def detach(self):
        return OnDevice(self.values)


class OnlyFloat(OnDevice):
    __array__ = None

    def __float__(self):
        return self.values


class Kilometres(OnDevice):
    units = "km"

    def __float__(self):
        raise TypeError("it is not dimensionless")


class KeyedList(list):
    """As a database's driver may give a row."""

    def keys(self):
        return iter("ba")


def sqlite_row(b, a):
    connection = sqlite3.connect(":memory:")
    connection.row_factory = sqlite3.Row
    return connection.execute(QUERY, (b, a)).fetchone()


QUERY = "select ? as b, ? as a"
SCALARS = [
    *(Decimal, Fraction, np.float64, np.longdouble, np.array, np.ma.array, xr.DataArray, repr),
    *(OnDevice, WithGradient, OnlyFloat, lambda v: [v], lambda v: np.array([[v]])),
    *(lambda v: pd.Series([v]), lambda v: pl.Series([v])),
]
IN_ORDER = [tuple, deque, np.array, np.ma.array, pd.Series, pl.Series, xr.DataArray, WithGradient]
BY_LABEL = [
    lambda b, a: SimpleNamespace(b=b, a=a),
    lambda b, a: xr.DataArray([b, a], coords={"firm": ["b", "a"]}),
    lambda b, a: xr.DataArray([b, a], dims="k", coords={"firm": ("k", ["b", "a"])}),
    lambda b, a: xr.DataArray([[b, a]], coords={"year": [2030], "firm": ["b", "a"]}),
    lambda b, a: xr.Dataset({"b": b, "a": a}),
    lambda b, a: pl.DataFrame({"b": [b], "a": [a]}),
    lambda b, a: pl.LazyFrame({"b": [b], "a": [a]}),
    lambda b, a: pl.DataFrame({"firm": ["b", "a"], "profit": [b, a]}),
    lambda b, a: pd.DataFrame({"firm": ["b", "a"], "profit": [b, a]}),
    lambda b, a: pd.Series([b, a], pd.MultiIndex.from_tuples([(2030, "b"), (2030, "a")])),
    lambda b, a: [{"b": b, "a": a}],
    lambda b, a: sqlite_row(b, a),
    lambda b, a: (
        sqlalchemy.create_engine("sqlite://").connect().exec_driver_sql(QUERY, (b, a)).one()
    ),
    lambda b, a: OnDevice(np.array((b, a), [("b", float), ("a", float)])),
    lambda b, a: KeyedList([b, a]),
]
reals = st.floats(-1e100, 1e100)


def outcome(returned, game=PLAIN):
    return as_outcome(returned, Wanted(game))


@given(reals, reals, reals)
def test_any_kind_of_number_is_a_cost_and_an_output(a, b, spill):
    for kind in SCALARS:
        read = outcome({"b": kind(b), "spill": kind(spill), "a": a}, LIMITED)
        assert (read.costs.tolist(), table_cells(read, LIMITED)["spill"]) == ([a, b], spill)
        assert outcome((a, kind(b))).costs.tolist() == [a, b]
    for kind in IN_ORDER:
        assert outcome(kind([a, b])).costs.tolist() == [a, b]


@pytest.mark.parametrize("kind", BY_LABEL)
def test_labels_of_any_library_name_costs_points_and_options(kind):
    read = outcome(kind(2.0, 1.0))
    assert (read.costs.tolist(), read.warnings) == ([1, 2], ())
    game = Game(Player(name, {name: Real(0, 9)}) for name in "ab")
    session = nashbo.Session(game, budget=3, tolerance=kind(4.0, 3.0))
    session.tell(kind(6.0, 5.0), (0, 0))
    assert session.result().evaluations.iloc[0, 1:3].tolist() == [5, 6]
    assert session.result().tolerance.tolist() == [3, 4]


def test_actions_come_from_any_data_frame():
    player = Player("a", {"u": Real(0, 1), "v": Real(0, 1)}, pl.DataFrame({"v": [0.1], "u": [0.8]}))
    assert nashbo.Session(Game([player, PLAYERS[1]]), budget=2).ask(1)[0][:2].tolist() == [0.8, 0.1]


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        (np.ma.masked_values([1, 9.96921e36], 9.96921e36), "NaN"),
        ((1, np.ma.masked), "NaN"),
        ({"a": 1, "b": pd.NA}, "NaN"),
        (pl.DataFrame({"a": [1.0], "b": [None]}), "NaN"),
        ((1, 2 + 1j), r"cost of 'b' is \(2\+1j\), not a real"),
        ({"a": [1, 2], "b": 3}, r"cost of 'a' is \[1, 2\]"),
        ({"a": "1,234", "b": 3}, "could part decimals or thousands"),
        ((1, Kilometres(2.0)), "cost of 'b' is <.*Kilometres"),
        ((1, object()), "cost of 'b' is <object"),
        (pd.Series([1, 2], ["a", "a"]), "labels repeat"),
        (pd.Series({"profit_b": 1, "profit_a": 2}), "no output is named 'a'"),
        (pd.Series([1, 2], [1, 0]), "no output is named 'a'"),
        ({1.0, 2.0}, "expected 2 real numbers"),
        (pd.DataFrame({"a": [1, 2], "b": [3, 4]}), "cost of 'a'"),
    ],
)
def test_a_cost_that_is_not_one_real_number_fails_its_call(returned, words):
    assert pd.Series([outcome(returned).error]).str.contains(words).item()


def test_a_role_may_give_its_costs_in_a_piece_or_by_name():
    roles = [Player(n, {n + "q": Real(0, 1)}, count=k) for n, k in (("big", 3), ("small", 2))]
    big, small = np.array([1.0, 2, 3]), OnDevice([4, 5])
    named = pd.Series({"small2": 5, "small1": 4})
    for returned in ((big, small), {"small": named, "big": big}, {"big": "1 2 3", "small": "4,5"}):
        assert outcome(returned, Game(roles)).costs.tolist() == [1, 2, 3, 4, 5]


def test_a_table_of_a_roles_players_is_read_by_their_names():
    role = Game([Player("firm", {"q": Real(0, 1)}, count=2, cost="profit")])
    table = {"name": ["Firm 2", "firm_1"], "profit": [2, 1], "smoke": [5, 6]}
    for kind in (pd.DataFrame, pl.DataFrame):
        assert outcome(kind(table), role).costs.tolist() == [1, 2]
    assert "firm1, firm2" in outcome({"profit": pd.Series([1, 2], ["x", "y"])}, role).error


def test_an_output_that_cannot_be_kept_is_named():
    lost = {"mesh": object(), "field": np.zeros(10**6 + 1)}
    read = outcome({"a": 1, "b": 2, **lost, "spill": 0.2}, LIMITED)
    assert all(name in said for name, said in zip(lost, read.warnings, strict=True))
    assert read.outputs == {"spill": 0.2}


def profits(qa, qb):
    return {"a": (13 - qa - qb) * qa, "b": (11 - qa - qb) * qb}


def test_a_constraint_on_another_librarys_number_is_met():
    def simulate(qa, qb):
        return profits(qa, qb) | {"spill": OnDevice(qa + qb - 6) if qa + qb > 6 else 0.0}

    result = nashbo.solve(simulate, LIMITED, budget=35, tolerance=0.01, seed=4)
    assert (result.status, result.x) == ("found", pytest.approx([4.25, 2.25], abs=0.01))


@pytest.mark.parametrize("odd", [{}, {"spill": object()}, {"spill": [1, 2]}, {"spill": "lots"}])
def test_a_call_without_a_needed_output_fails_but_its_costs_are_not_lost(odd, tmp_path):
    made = []

    def simulate(qa, qb):
        made.append(qa)
        return profits(qa, qb) | (odd if len(made) == 2 else {"spill": 0.1 * qa})

    calls = nashbo.solve(simulate, LIMITED, budget=3, out=tmp_path).evaluations
    assert calls.status.tolist() == ["ok", "failed", "ok"] and "'spill'" in calls.error[1]
    freed = nashbo.solve(simulate, PLAIN, budget=3, out=tmp_path, on_change="keep")
    assert (freed.evaluations.status.tolist(), len(made)) == (["ok"] * 3, 3)


def test_an_output_named_as_a_constant_or_a_variable_is_not_passed_over(tmp_path):
    def simulate(qa, qb):
        return profits(qa, qb) | {"pi": qa + qb, "qa": qa / 2}

    with pytest.raises(NashboError, match="pi is both a constant and an output"):
        nashbo.solve(simulate, Game(PLAYERS, ["pi <= 6"]), budget=30, out=tmp_path)
    game, options = Game(PLAYERS, ["`pi` <= 6"]), {"out": tmp_path, "on_change": "keep"}
    assert nashbo.solve(simulate, game, budget=12, **options).x == pytest.approx([4, 2], abs=0.01)
    with pytest.raises(NashboError, match="qa is both a variable and an output"):
        nashbo.solve(simulate, Game(PLAYERS, ["qa <= 9"]), budget=30)


def test_labels_of_any_kind_are_never_read_in_order():
    wanted = Wanted(nashbo.Game(nashbo.Player(n, {n: nashbo.Real(0, 1)}) for n in "ab"))
    series = [pd.Series([9], name="b"), pd.Series([25], name="a")]
    assert as_outcome(series, wanted).costs.tolist() == [25, 9]
    columns = pd.MultiIndex.from_tuples([("profit", "b"), ("profit", "a")])
    for value in (pd.DataFrame([[9, 25]], columns=columns), pd.Series([9, 25], [b"b", b"a"])):
        assert "no output is named 'a'" in as_outcome(value, wanted).error
    log = pd.DataFrame({"kind": ["in", "in"], "day": pd.to_datetime(["2020-01-01"] * 2).date})
    kept = as_outcome({"a": 25, "b": 9, "log": log}, wanted).outputs
    assert (kept["log.kind_2"], kept["log.day_1"]) == ("in", "2020-01-01")
