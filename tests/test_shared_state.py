"""Calls side by side that overwrite the same state take turns, and others run at once."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier, Event

import numpy as np
import pytest

import nashbo
from support import box_game

POINT = None


class Model:
    """It stores its point in one way, and a moment later returns what it finds there."""

    def __init__(self, store, fetch):
        self.store, self.fetch, self.made = store, fetch, []
        self.case, self.keys, self.slots = np.zeros(2), {}, [None]

    def __call__(self, x):
        self.made.append(x)
        self.store(self, x)
        time.sleep(0.02)
        return self.fetch(self)


def set_global(_, x):
    global POINT
    POINT = x


WAYS = {
    "attribute": (lambda m, x: setattr(m, "x", x), lambda m: m.x),
    "array": (lambda m, x: np.copyto(m.case, x), lambda m: m.case.copy()),
    "mapping": (
        lambda m, x: m.keys.update(deck=f"{x[0]} {x[1]}"),
        lambda m: m.keys["deck"].split(),
    ),
    "list": (lambda m, x: m.slots.__setitem__(0, x.tolist()), lambda m: m.slots[0]),
    "environment": (
        lambda m, x: os.environ.update(NASHBO_TEST_POINT=f"{x[0]} {x[1]}"),
        lambda m: os.environ["NASHBO_TEST_POINT"].split(),
    ),
    "global": (set_global, lambda m: POINT),
}


def costs_are_points(result):
    calls = result.evaluations
    return calls[["cost_p0", "cost_p1"]].values.tolist() == calls[["x00", "x10"]].values.tolist()


@pytest.fixture
def patient(monkeypatch):
    """The watched call then runs alone however slow the machine is."""
    monkeypatch.setattr("nashbo.run.turns._HEAD_START", 1e6)


@pytest.mark.parametrize("way", WAYS)
def test_no_call_gets_anothers_costs_and_none_is_wasted(way, patient, caplog):
    model = Model(*WAYS[way])
    assert costs_are_points(nashbo.solve(model, box_game(), budget=6, batch=3))
    assert len(model.made) == 6 and caplog.text.count("they take turns") == 1


def test_that_holds_with_a_version_and_on_a_pool_of_threads(patient):
    with ThreadPoolExecutor(3) as pool:
        options = {"budget": 6, "workers": 3, "executor": pool, "version": "1"}
        assert costs_are_points(nashbo.solve(Model(*WAYS["attribute"]), box_game(), **options))


def test_calls_that_met_before_the_first_overwrite_are_made_again(monkeypatch, tmp_path):
    monkeypatch.setattr("nashbo.run.turns._HEAD_START", 0)
    together, have_met, held = Barrier(3), Event(), {}

    def costs(x):
        is_first = not have_met.is_set()
        if is_first:
            together.wait()
        held["x"] = x
        if is_first:
            together.wait()
            have_met.set()
        return held["x"]

    assert costs_are_points(nashbo.solve(costs, box_game(), budget=3, batch=3, out=tmp_path))


def test_a_log_a_counter_and_a_table_that_is_built_once_hold_nobody_up(patient, caplog):
    together = Barrier(2)

    class Tidy:
        def __init__(self):
            self.history, self.count, self.mesh = [], 0, None
            self.seen, self.text = {}, ""

        def __call__(self, x):
            self.mesh = np.ones(3) if self.mesh is None else self.mesh
            self.history.append(x)
            self.seen[str(x)] = x[0]
            self.text += f"{x}\n"
            self.count += 1
            if len(self.history) > 2:
                together.wait()
            return x

    assert costs_are_points(nashbo.solve(Tidy(), box_game(), budget=6, batch=3))
    assert "take turns" not in caplog.text
