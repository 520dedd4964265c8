"""Calls side by side: in threads, on executors and on Dask."""

import os
import signal
import subprocess
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import get_context
from threading import Barrier, Event

import numpy as np
import pandas as pd
import pytest

import nashbo
from benchmarks.workers import simulated
from nashbo import NashboError
from nashbo.simulator.executors import OnExecutor
from simulators import benchmark_games, p1
from support import NASHBO, bowl, box_game, crash_at_one_point, p1_game, stalled_study, wait_for


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        yield client


def saved(folder):
    journal = folder / "journal.jsonl"
    return journal.read_text().count('"kind": "call"') if journal.exists() else 0


def test_a_batch_runs_at_once():
    together = Barrier(3)

    def costs(x):
        together.wait()
        return bowl(x)

    result = nashbo.solve(costs, box_game(actions=9), budget=12, batch=3)
    assert (result.evaluations.status == "ok").all()


def solve_on(executor):
    return nashbo.solve(benchmark_games.noisy_p1, p1_game(), budget=12, batch=3, executor=executor)


@pytest.fixture(scope="module")
def expected():
    return solve_on(None).evaluations


def test_any_executor_gives_the_same_run(expected):
    with (
        ThreadPoolExecutor(2) as threads,
        ProcessPoolExecutor(2, get_context("spawn")) as processes,
    ):
        assert solve_on(threads).evaluations.equals(expected)
        assert solve_on(processes).evaluations.equals(expected)
        with pytest.raises(NashboError, match="pickled"):
            nashbo.solve(lambda x: p1.costs(x), p1_game(), budget=6, executor=processes)


def test_a_local_dask_cluster_gives_the_same_run(client, expected):
    assert solve_on(client.get_executor()).evaluations.equals(expected)


def test_calls_under_way_on_an_executor_are_kept_after_an_interruption(tmp_path, monkeypatch):
    together, stopped, finished, stop = Barrier(3), Event(), [], OnExecutor.stop
    monkeypatch.setattr(OnExecutor, "stop", lambda self: (stop(self), stopped.set()))

    def costs(x):
        if together.wait() == 0:
            raise KeyboardInterrupt
        stopped.wait()
        finished.append(x)
        return bowl(x)

    with ThreadPoolExecutor(3) as pool, pytest.raises(KeyboardInterrupt):
        nashbo.solve(costs, box_game(), budget=9, batch=3, executor=pool, out=tmp_path)
    assert (tmp_path / "journal.jsonl").read_text().count('"kind": "call"') == len(finished) == 2


def test_workers_do_not_wait_for_a_slow_call():
    started, enough = [], Event()

    def costs(x):
        started.append(x)
        if len(started) == 14:
            enough.set()
        if started[0] is x:
            enough.wait()
        return bowl(x)

    result = nashbo.solve(costs, box_game(), budget=24, workers=3)
    assert result.evaluations.status.tolist() == ["ok"] * 24
    assert result.x == pytest.approx([0.4, 0.6], abs=0.01)
    with pytest.raises(NashboError, match="Keep one"):
        nashbo.solve(costs, box_game(), budget=24, workers=3, batch=2)


def test_workers_stop_on_the_tolerance_and_on_an_outage():
    result = nashbo.solve(bowl, box_game(), budget=80, workers=4, tolerance=1e-3)
    assert (result.status, len(result.evaluations) < 60) == ("found", True)
    calls = []

    def costs(x):
        calls.append(x)
        return bowl(x) if len(calls) < 8 else None

    with pytest.raises(NashboError, match="in a row failed"):
        nashbo.solve(costs, box_game(), budget=80, workers=4)
    assert len(calls) < 25


def test_on_a_simulated_clock_workers_are_busier_and_sooner_done_than_a_batch():
    workers, batch = (simulated("p1", mode, seed=0, budget=40) for mode in ("workers", "batch"))
    assert workers.busy > 0.9 > 0.6 > batch.busy
    assert workers.time < batch.time


def test_a_call_that_ends_while_the_search_thinks_is_on_disk_at_once(tmp_path, monkeypatch):
    from nashbo.run.run import Run

    ask, thinking, started = Run.ask, Event(), []

    def slow_ask(run, count=None):
        if run.journal.calls.spent:
            thinking.set()
            wait_for(lambda: saved(tmp_path) == 3)
            raise KeyboardInterrupt
        return ask(run, count)

    def costs(x):
        started.append(x)
        if started[0] is not x:
            thinking.wait()
        return bowl(x)

    monkeypatch.setattr(Run, "ask", slow_ask)
    with pytest.raises(KeyboardInterrupt):
        nashbo.solve(costs, box_game(), budget=9, workers=3, out=tmp_path)
    assert len(pd.read_csv(tmp_path / "evaluations.csv")) == 3


def test_a_function_that_keeps_a_generator_is_not_frozen_by_being_sent_away(client):
    rng = np.random.default_rng(0)
    options = {"budget": 4, "batch": 2, "executor": client.get_executor()}
    result = nashbo.solve(lambda x: rng.random(2), box_game(), **options)
    assert result.evaluations.cost_p0.nunique() == 4


def test_a_point_that_kills_a_dask_worker_is_run_once_and_recorded(client, tmp_path):
    log = tmp_path / "log"

    def costs(x):
        if x[0] > 0.75:
            with log.open("a") as file:
                file.write("x")
            os._exit(1)
        return x

    options = {"budget": 4, "initial": 4, "executor": client.get_executor()}
    calls = nashbo.solve(costs, box_game(), out=tmp_path / "o", **options).evaluations
    assert calls.error.str.contains("worker died").tolist() == (calls.x00 > 0.75).tolist()
    assert log.read_text() == "x"
    client.wait_for_workers(2)


def test_a_study_on_dask_keeps_the_calls_under_way_at_an_interruption(client, tmp_path, cli):
    study = stalled_study(
        tmp_path, executor={"dask": client.scheduler.address}, workers=4, budget=6
    )
    arguments = ["solve", study, "--out", tmp_path / "o"]
    with subprocess.Popen([*NASHBO, *arguments], stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: (tmp_path / "started").read_text() == "xx", process)
        process.send_signal(signal.SIGINT)
        assert any("Waiting for the calls" in line for line in process.stderr)
        (tmp_path / "stall").unlink()
        process.communicate()
    assert saved(tmp_path / "o") == 2
    cli(*arguments)
    assert (saved(tmp_path / "o"), (tmp_path / "started").read_text()) == (6, "x" * 6)


@pytest.mark.parametrize("ending", ["no worker yet", "the workers die too", "the scheduler goes"])
def test_a_run_on_dask_exits_when_no_call_can_end(ending, tmp_path):
    distributed = pytest.importorskip("distributed")
    has_workers = ending == "the workers die too"
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=int(has_workers), **settings) as cluster:
        study = stalled_study(tmp_path, executor={"dask": cluster.scheduler_address}, workers=2)
        arguments = [*NASHBO, "solve", study, "--out", tmp_path / "o"]
        with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
            wait_for(lambda: len(cluster.scheduler.tasks) == 2, process)
            wait_for(lambda: (tmp_path / "started").read_text() or not has_workers, process)
            if ending == "the scheduler goes":
                cluster.close()
            else:
                process.send_signal(signal.SIGINT)
                cluster.scale(0)
            said = process.communicate()[1]
    assert ("has gone" if ending == "the scheduler goes" else "Stopped") in said
    assert saved(tmp_path / "o") == 0


@pytest.mark.parametrize("workers", [1, 2])
def test_a_broken_pool_counts_only_against_the_point_that_broke_it(workers, tmp_path):
    costs = partial(crash_at_one_point, folder=tmp_path, together=workers)
    for attempt in range(workers + 1):
        with ProcessPoolExecutor(workers, get_context("spawn")) as pool, suppress(NashboError):
            nashbo.solve(costs, box_game(), budget=4, batch=4, executor=pool, out=tmp_path / "o")
        assert attempt or saved(tmp_path / "o") == (workers == 1)
        (tmp_path / "resumed").touch()
    calls = pd.read_csv(tmp_path / "o/evaluations.csv")
    (fatal,) = calls.x00[calls.status == "failed"]
    assert len(calls) == 4
    assert fatal == pytest.approx(float((tmp_path / "fatal").read_text().split()[1]))
