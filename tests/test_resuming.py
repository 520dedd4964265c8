import errno
import json
import os
import runpy
import shutil
import signal
import stat
import subprocess
import sys

import pytest

import nashbo
from nashbo import NashboError
from nashbo.base.compiling import compiled
from nashbo.frontend.report.page import write_report
from nashbo.run.storage.journal_file import JournalFile
from simulators import benchmark_games
from support import NASHBO, ROOT, bowl, box_game, command, wait_for, write_study

CASES = {
    "pe": {"budget": 12},
    "sur": {"method": "sur", "budget": 10, "batch": 2},
    "regret": {"method": "regret", "budget": 17, "replicates": 2},
    "quasi_newton": {"method": "quasi_newton", "budget": 12},
    "fixed_point": {"method": "fixed_point", "budget": 24},
    "mixed": {"equilibrium": "mixed", "budget": 9},
    "ks": {"equilibrium": "ks", "budget": 9},
}


class Counted:
    """A simulator that is interrupted at every other call, and that fails in one corner."""

    def __init__(self, interrupt=False, noise=0.0):
        self.interrupt, self.noise, self.armed, self.finished = interrupt, noise, False, 0

    def __call__(self, x, rng=None):
        if self.interrupt and self.armed:
            self.armed = False
            raise KeyboardInterrupt
        self.armed, self.finished = True, self.finished + 1
        return None if x.min() > 0.7 else bowl(x) + rng.normal(0, self.noise, 2)


def files(folder):
    return [(folder / name).read_text() for name in ("result.json", "evaluations.csv", "trace.csv")]


@pytest.mark.parametrize("case", CASES)
def test_a_run_rebuilt_after_every_call_equals_an_unbroken_one(case, tmp_path):
    options, game = {**CASES[case], "batch": 1}, box_game(actions=9)
    noise = 0.01 * (case == "regret")
    nashbo.solve(Counted(noise=noise), game, out=tmp_path / "whole", **options)
    costs = Counted(interrupt=True, noise=noise)
    for _ in range(options["budget"] - 1):
        with pytest.raises(KeyboardInterrupt):
            nashbo.solve(costs, game, out=tmp_path / "broken", **options)
    nashbo.solve(costs, game, out=tmp_path / "broken", **options)
    assert costs.finished == options["budget"]
    assert files(tmp_path / "broken") == files(tmp_path / "whole")


@pytest.mark.parametrize("case", CASES)
def test_a_larger_budget_extends_a_run(case, tmp_path):
    options, game, costs = CASES[case], box_game(actions=9), Counted()
    nashbo.solve(Counted(), game, out=tmp_path / "whole", **options)
    for budget in (3, 7, options["budget"]):
        nashbo.solve(costs, game, out=tmp_path / "grown", **{**options, "budget": budget})
    assert costs.finished == options["budget"]
    assert files(tmp_path / "grown") == files(tmp_path / "whole")


STALLING = """
import pathlib, time
def costs(x):
    log = pathlib.Path({log!r})
    while log.with_name("stall").exists() and log.read_text().count("call") >= 3:
        time.sleep(0.02)
    with log.open("a") as file:
        file.write("call\\n")
    return [(x[0] - x[1] / 2 - 0.1) ** 4, (x[1] - 0.6) ** 2]
"""


@pytest.mark.parametrize(("ending", "batch"), [("SIGKILL", 1), ("SIGINT", 1), ("SIGTERM", 2)])
def test_the_same_command_resumes_after_a_signal(ending, batch, tmp_path, cli):
    log, out = tmp_path / "log", tmp_path / "out"
    (tmp_path / "slow.py").write_text(STALLING.format(log=str(log)))
    (tmp_path / "stall").touch()
    log.touch()
    study = write_study(tmp_path, {"python": "slow.py:costs"}, batch=batch)
    with subprocess.Popen(
        [*NASHBO, "solve", study, "--out", out], stderr=subprocess.PIPE, text=True
    ) as process:
        wait_for(lambda: log.read_text().count("call") >= 3, process)
        with pytest.raises(NashboError, match="Another nashbo"):
            JournalFile(out)
        process.send_signal(signal.Signals[ending])
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    saved = (out / "journal.jsonl").read_text().count('"kind": "call"')
    log.unlink()
    (tmp_path / "stall").unlink()
    cli("solve", study, "--out", out)
    assert saved >= 2 - batch // 2
    assert log.read_text().count("call") == 10 - saved
    cli("solve", study, "--out", tmp_path / "whole")
    assert files(out) == files(tmp_path / "whole")


def test_a_line_cut_short_is_dropped_but_other_damage_is_reported(tmp_path):
    whole = nashbo.solve(bowl, box_game(actions=9), budget=8, out=tmp_path)
    journal = tmp_path / "journal.jsonl"
    text = journal.read_text()
    for cut in (1, 20):
        journal.write_text(text[:-cut])
        again = nashbo.solve(bowl, box_game(actions=9), budget=9, out=tmp_path)
        assert again.evaluations[:8].equals(whole.evaluations)
        assert journal.read_text().startswith(text)
    for damaged, words in (
        (text.replace('"call": 2', "?"), "line 4"),
        (text.replace('"format": 4', '"format": 5'), "upgrade"),
    ):
        journal.write_text(damaged)
        with pytest.raises(NashboError, match=words):
            nashbo.solve(bowl, box_game(actions=9), budget=8, out=tmp_path)
        assert journal.read_text() == damaged


def test_a_call_that_ends_on_a_full_disk_is_saved_in_the_reserve(tmp_path, monkeypatch):
    costs, fsync = Counted(), os.fsync

    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_after_four(descriptor):
        if costs.finished == 4 and (tmp_path / ".reserve").exists():
            monkeypatch.setattr("pathlib.Path.write_bytes", no_room)
            no_room()
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", fill_after_four)
    with pytest.raises(NashboError, match=r"No space left.*resume"):
        nashbo.solve(costs, box_game(actions=9), budget=8, out=tmp_path)
    monkeypatch.undo()
    assert len(nashbo.solve(costs, box_game(actions=9), budget=8, out=tmp_path).evaluations) == 8
    assert costs.finished == 8


def test_a_changed_game_or_function_is_explained_and_nothing_is_lost(tmp_path):
    first = nashbo.solve(bowl, box_game(), budget=6, out=tmp_path)
    wider = box_game(bounds=(0, 2))
    with pytest.raises(NashboError, match=r'variable x00 was .*"max": 1.0.* now .*"max": 2.0'):
        nashbo.solve(bowl, wider, budget=8, out=tmp_path)
    with pytest.raises(NashboError, match="simulator code has changed"):
        nashbo.solve(benchmark_games.saddle, box_game(), budget=8, out=tmp_path)
    kept = nashbo.solve(bowl, wider, budget=8, out=tmp_path, on_change="keep")
    assert kept.evaluations[:6].equals(first.evaluations)
    assert nashbo.solve(bowl, wider, budget=8, out=tmp_path).evaluations.equals(kept.evaluations)
    nashbo.solve(bowl, box_game(), budget=2, out=tmp_path, on_change="restart")
    assert (tmp_path / "earlier/1/journal.jsonl").read_text().count('"kind": "call"') == 8
    assert "8 finished calls were set aside" in (tmp_path / "SET_ASIDE.txt").read_text()
    assert json.loads((tmp_path / "result.json").read_text())["set_aside"] == 8


@pytest.mark.parametrize("actions", [11, None])
def test_bounds_can_be_narrowed_and_the_calls_outside_still_inform(actions, tmp_path):
    def costs(x):
        return (x - [0.25, 0.5] - x[::-1] / 4) ** 2

    with nashbo.Session(box_game(actions=actions), budget=12, out=tmp_path) as session:
        for x in session.ask(12)[:10]:
            session.tell(x, costs(x))
    narrow, options = box_game(actions=actions, bounds=(0.35, 0.85)), {"on_change": "keep"}
    with nashbo.Session(narrow, budget=10, out=tmp_path, **options) as session:
        assert session.result().x == pytest.approx([0.4, 0.6], abs=0.01)
    result = nashbo.solve(costs, narrow, budget=26, out=tmp_path, tolerance=1e-3)
    assert (result.status, result.x) == ("found", pytest.approx([0.4, 0.6], abs=0.01))
    assert result.evaluations[["x00", "x10"]][10:].stack().between(0.35, 0.85).all()
    assert not result.evaluations.x00[:10].between(0.35, 0.85).all()
    write_report(result, "narrowed", tmp_path / "report.html")


def test_calls_at_other_values_of_a_variable_that_is_now_fixed_are_kept_but_not_used(tmp_path):
    def game(low, high):
        first = nashbo.Player("a", {"x": nashbo.Real(0, 1), "k": nashbo.Real(low, high)})
        return nashbo.Game([first, nashbo.Player("b", {"y": nashbo.Real(0, 1)})])

    def costs(x, k, y):
        return (x - k) ** 2, (y - x) ** 2

    nashbo.solve(costs, game(0, 1), budget=8, out=tmp_path)
    result = nashbo.solve(costs, game(0.3, 0.3), budget=22, out=tmp_path, on_change="keep")
    assert (len(result.evaluations), result.x) == (22, pytest.approx([0.3] * 3, abs=1e-3))


def test_a_folder_that_cannot_be_synced_and_a_lock_from_another_host(tmp_path, monkeypatch):
    sync = os.fsync

    def files_only(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", files_only)
    assert len(nashbo.solve(bowl, box_game(), budget=2, out=tmp_path).evaluations) == 2
    stale = JournalFile(tmp_path)
    (tmp_path / ".holder").write_text('["node17", 4242]')
    with pytest.raises(NashboError, match=r"4242 on node17.*delete .*\.lock"):
        JournalFile(tmp_path)
    (tmp_path / ".lock").unlink()
    assert len(nashbo.solve(bowl, box_game(), budget=3, out=tmp_path).evaluations) == 3
    stale.close()


def test_loops_compile_where_nothing_can_be_cached():
    exec("def double(x):\n    return 2 * x", names := {})  # it has no file to be cached beside
    assert compiled()(names["double"])(2) == 4


def test_an_edited_import_is_noticed_but_a_comment_is_not(tmp_path, cli):
    (tmp_path / "model.py").write_text("from part import K\ndef costs(x):\n    return K * x\n")
    arguments = (
        "solve",
        write_study(tmp_path, {"python": "model.py:costs"}, budget=2),
        "--out",
        tmp_path / "o",
    )

    def solve_with(part):
        (tmp_path / "part.py").write_text(part)
        try:
            cli(*arguments)
        finally:
            sys.modules.pop("part", None)

    solve_with("K = 1\n")
    solve_with("# the stiffness\nK = 1\n")
    with pytest.raises(NashboError, match=r"part\.py has changed"):
        solve_with("K = 2\n")


def test_a_run_whose_first_calls_all_failed_starts_over_once_mended(tmp_path):
    mended = []

    def costs(x):
        return bowl(x) if mended else 1 / 0

    with pytest.raises(NashboError, match="ZeroDivisionError"):
        nashbo.solve(costs, box_game(), budget=8, out=tmp_path)
    mended.append(True)
    assert (
        nashbo.solve(costs, box_game(), budget=8, out=tmp_path).evaluations.status == "ok"
    ).all()


def test_files_of_format_1_still_open_whole(tmp_path, cli):
    """tests/data/format_1 was written by the first release, and must never be edited."""
    shutil.copytree(ROOT / "tests/data/format_1", tmp_path, dirs_exist_ok=True)
    stored = (tmp_path / "run/evaluations.csv").read_text()
    cli("solve", tmp_path / "study.yaml", "--out", tmp_path / "run", "--budget", 10)
    assert (tmp_path / "run/evaluations.csv").read_text().startswith(stored)
    assert json.loads((tmp_path / "run/result.json").read_text())["evaluations"] == 10


@pytest.mark.report
def test_runs_of_format_1_raise_no_false_alarm(tmp_path, cli, monkeypatch):
    shutil.copytree(ROOT / "tests/data/format_1_simulators", tmp_path, dirs_exist_ok=True)
    cli("solve", tmp_path / "study.yaml", "--out", tmp_path / "own_log", "--budget", 5)
    assert len((tmp_path / "run.log").read_text().splitlines()) == 5
    script = (tmp_path / "runs.py").read_text().replace("budget=3", "budget=4")
    monkeypatch.chdir(tmp_path)

    def run(text):
        (tmp_path / "runs.py").write_text(text)
        runpy.run_path(str(tmp_path / "runs.py"), run_name="__main__")

    with pytest.raises(NashboError, match="code has changed"):
        run(script.replace("costs(x, 2)", "costs(x, 3)"))
    run(script)
    for name in ("lambda", "partial", "object"):
        assert json.loads((tmp_path / name / "result.json").read_text())["evaluations"] == 4
        assert not (tmp_path / name / "earlier").exists()
    with pytest.raises(NashboError, match="state scale has changed"):
        run(script.replace("Model(2)", "Model(3)"))


@pytest.mark.parametrize("version", [2, 3, "3_sweep", 4])
def test_files_of_later_formats_still_open_whole(version, tmp_path, cli):
    shutil.copytree(ROOT / f"tests/data/format_{version}", tmp_path, dirs_exist_ok=True)
    stored = (tmp_path / "run/evaluations.csv").read_text()
    cli("solve", tmp_path / "study.yaml", "--out", tmp_path / "run", "--budget", 12)
    assert (tmp_path / "run/evaluations.csv").read_text().startswith(stored)
    assert json.loads((tmp_path / "run/result.json").read_text())["evaluations"] == 12


def test_an_outage_stops_the_run_before_the_budget_is_gone(tmp_path):
    calls = []

    def costs(x):
        calls.append(x)
        return None if 7 < len(calls) < 17 else bowl(x)

    with pytest.raises(NashboError, match="9 calls in a row failed"):
        nashbo.solve(costs, box_game(), budget=40, out=tmp_path)
    assert nashbo.solve(costs, box_game(), budget=40, out=tmp_path).x == pytest.approx(
        [0.4, 0.6], abs=0.02
    )
    assert len(calls) == 40


def test_a_function_that_crashes_or_wanders_does_not_block_its_run(tmp_path):
    source = (
        "import os\ndef costs(x):\n    os.chdir('/')\n    return x if x[0] < 0.5 else os._exit(9)\n"
    )
    (tmp_path / "model.py").write_text(source)
    write_study(tmp_path, {"python": "model.py:costs"}, initial=2, budget=2)
    endings = [command("solve", "study.yaml", "--out", "o", cwd=tmp_path).returncode for _ in "12"]
    assert endings == [9, 0]
    assert "exit status 9" in (tmp_path / "o/evaluations.csv").read_text()


def test_a_folder_with_someone_elses_files_is_not_overwritten(tmp_path):
    (tmp_path / "evaluations.csv").write_text("my notes")
    with pytest.raises(NashboError, match="would overwrite"):
        nashbo.solve(bowl, box_game(), budget=2, out=tmp_path)
    assert (tmp_path / "evaluations.csv").read_text() == "my notes"


def test_a_forked_worker_that_outlives_a_killed_run_does_not_keep_its_lock(tmp_path):
    code = """if True:
        import os, pathlib, sys
        from nashbo.run.storage.lock import FolderLock
        lock = FolderLock(pathlib.Path(sys.argv[1]))
        if os.fork():
            os.kill(os.getpid(), 9)
        print(flush=True)
        sys.stdin.read()"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path], **pipes) as run:
        run.stdout.readline()
        assert run.wait() == -9
        JournalFile(tmp_path).close()
