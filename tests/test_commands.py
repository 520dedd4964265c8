"""External programs as simulators."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from itertools import accumulate
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from nashbo import NashboError
from nashbo.simulator import process as processes
from nashbo.simulator.filling import fill
from support import NASHBO, ROOT, wait_for, write_study


def script(folder, body):
    path = folder / "solver"
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return "./solver"


@pytest.fixture
def time_passes_while(monkeypatch):
    """The calls' clock stands still unless a condition holds, so a slow call never times out."""

    def set_clock(condition):
        seconds = accumulate(iter(condition, None))
        monkeypatch.setattr(processes, "time", SimpleNamespace(monotonic=lambda: next(seconds)))

    return set_clock


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


def test_placeholders_are_filled_once_and_other_braces_stay():
    assert (
        fill("{ {x} {y} {z} }", {"x": "{y}", "y": 0.1 + 0.2}) == "{ {y} 0.30000000000000004 {z} }"
    )


def test_a_negative_number_that_starts_a_word_has_no_exponent():
    filled = fill("run --x {x} --y={x}", {"x": -1e-5}, is_argument=True)
    assert filled == "run --x -0.00001 --y=-1.0e-05"


def test_the_shipped_program_reaches_its_closed_form(tmp_path, cli):
    cli("solve", ROOT / "config/studies/heat.yaml", "--out", tmp_path)
    result = json.loads((tmp_path / "result.json").read_text())
    # With thick insulation the best replies are l = 10.5 - 0.3 r and 0.9 r = 10 - 1/1.8 - 0.3 l.
    right = (10 - 1 / 1.8 - 0.3 * 10.5) / (0.9 - 0.09)
    expected = {"left_heat": 10.5 - 0.3 * right, "insulation": "thick", "right_heat": right}
    assert result["x"] == pytest.approx(expected, abs=0.05)
    assert "temperatures" in (tmp_path / "calls/00001/stdout").read_text()


def test_seeds_output_files_and_words_that_a_shell_would_run(tmp_path, cli):
    program = script(tmp_path, 'echo "$1|$4" >&2; printf "%s\\n%s\\n" "$2" "$3" > costs.txt')
    nasty = "$(touch hacked); `x` *"
    players = [
        {"name": "a", "variables": {"kind": {"choices": [nasty]}, "x": {"min": 0, "max": 1}}},
        {"name": "b", "variables": {"y": {"min": 1, "max": 9, "integer": True}}},
    ]
    simulator = {"command": [program, "{kind}", "{x}", "{y}", "{seed}"], "output": "costs.txt"}
    cli(
        "solve",
        write_study(tmp_path, simulator, players=players, budget=4),
        "--out",
        tmp_path / "o",
    )
    calls = pd.read_csv(tmp_path / "o/evaluations.csv")
    assert (calls.cost_a == calls.x).all() and (calls.cost_b == calls.y).all()
    said = [path.read_text().strip().split("|") for path in tmp_path.glob("o/calls/*/stderr")]
    assert {word for word, _ in said} == {nasty}
    assert len({int(seed) for _, seed in said}) == 4
    assert not list(tmp_path.rglob("hacked"))


def test_each_kind_of_failure_is_recorded_and_a_hang_ends_its_whole_group(
    tmp_path, cli, time_passes_while
):
    body = """case $PWD in
        *01) echo "mesh is tangled" >&2; exit 3;;
        *02) sleep 99999 & echo $! > pid; mv pid child; wait;;
        *03) echo NaN 1;;
        *04) kill -s SEGV $$;;
        *) echo "$1 $2";;
    esac"""
    simulator = {"command": [script(tmp_path, body), "{x}", "{y}"], "timeout": 2}
    child = tmp_path / "o/calls/00002/child"
    time_passes_while(lambda: child.exists() and not (tmp_path / "o/calls/00003").exists())
    cli("solve", write_study(tmp_path, simulator, budget=8), "--out", tmp_path / "o")
    errors = pd.read_csv(tmp_path / "o/evaluations.csv").error
    for error, words in zip(
        errors, ["3: mesh is tangled", "timed out", "NaN", "signal 11"], strict=False
    ):
        assert words in error
    assert errors[4:].isna().all()
    wait_for(lambda: not is_running(int(child.read_text())))


def test_a_python_function_can_time_out_too(tmp_path, cli, time_passes_while):
    time_passes_while(lambda: '"kind": "call"' in (tmp_path / "o/journal.jsonl").read_text())
    source = "import time\ndef costs(x):\n    time.sleep(99999 * (x[0] > 0.5))\n    return x\n"
    (tmp_path / "model.py").write_text(source)
    study = write_study(
        tmp_path, {"python": "model.py:costs", "timeout": 5}, initial=2, budget=2, batch=2
    )
    cli("solve", study, "--out", tmp_path / "o")
    calls = pd.read_csv(tmp_path / "o/evaluations.csv").sort_values("x")
    assert calls.error.fillna("").tolist() == ["", "timed out after 5 s"]


def test_a_time_out_counts_real_seconds(tmp_path, cli):
    simulator = {"command": [script(tmp_path, "sleep 99999"), "{x}", "{y}"], "timeout": 0.1}
    with pytest.raises(NashboError, match=r"timed out after 0\.1 s"):
        cli("solve", write_study(tmp_path, simulator, budget=1), "--out", tmp_path / "o")


def test_killing_nashbo_ends_the_call_too(tmp_path):
    program = script(tmp_path, "sleep 99999 & echo $! > pid; mv pid child; wait")
    study, child = (
        write_study(tmp_path, {"command": [program, "{x}", "{y}"]}),
        tmp_path / "o/calls/00001/child",
    )
    with subprocess.Popen([*NASHBO, "solve", study, "--out", tmp_path / "o"]) as process:
        wait_for(child.exists, process)
        pid = int(child.read_text())
        assert is_running(pid)
        process.kill()
    wait_for(lambda: not is_running(pid))


def test_parameters_fill_words_and_templates(tmp_path, cli):
    others = '${HOME} ${x:-3d} \\frac{a} f"{fee}" {k:1}'
    (tmp_path / "deck").write_text("{tax} {rates} {on} " + others)
    (tmp_path / "mesh").write_text("7")
    command = [script(tmp_path, 'echo "$(cat "$1") $2"'), "{mesh}", "{tax}", "{x}", "{y}"]
    parameters = {"tax": -2e-7, "rates": [1, 2], "on": True, "mesh": "mesh"}
    simulator = {"command": command, "templates": {"input": "deck"}, "parameters": parameters}
    calls = solved(cli, tmp_path, simulator, budget=1)
    assert (calls.cost_a[0], calls.cost_b[0]) == (7, -2e-7)
    assert (tmp_path / "o/calls/00001/input").read_text() == "-2.0e-07 1 2 true " + others
    for extra, words in (({"z": 1}, "nor a template has {z}"), ({"x": 1}, "is a variable too")):
        with pytest.raises(NashboError, match=words):
            cli("check", write_study(tmp_path, simulator | {"parameters": parameters | extra}))


@pytest.mark.parametrize(
    ("deck", "words"),
    [
        ("{fee}", "no variable or parameter"),
        ("{fee:.3f}", "no variable or parameter"),
        ("{{x}}", "not be filled as a whole"),
        ("{ x }", "not be filled as a whole"),
        ("{x!r}", "not be filled as a whole"),
        ("{x:d}", "does not fit"),
        ("{x:4.6f}", "too narrow for 0.000000"),
        ("{x:.1f}", "too coarsely"),
    ],
)
def test_a_placeholder_that_would_mislead_the_program_is_refused(deck, words, tmp_path, cli):
    (tmp_path / "deck").write_text(deck)
    simulator = {"command": ["cat", "input", "{y}"], "templates": {"input": "deck"}}
    with pytest.raises(NashboError, match=words):
        cli("check", write_study(tmp_path, simulator))


def test_a_number_format_is_filled_and_the_call_is_recorded_where_it_was_made(tmp_path, cli):
    (tmp_path / "deck").write_text("{x:10.4f}{y:>12.3e}\n")
    simulator = {"command": ["cat", "input"], "templates": {"input": "deck"}}
    calls = solved(cli, tmp_path, simulator, method="regret", budget=4)
    assert calls[["x", "y"]].to_numpy().tolist() == calls[["cost_a", "cost_b"]].to_numpy().tolist()
    text = (tmp_path / "o/calls/00001/input").read_text()
    assert text == f"{calls.x[0]:10.4f}{calls.y[0]:12.3e}\n"


def test_output_that_does_not_fit_stops_the_run_and_is_read_again_once_it_does(tmp_path, cli):
    program = script(tmp_path, f'echo x >> {tmp_path}/made; echo "a = $1"; echo "b = $2"')
    simulator = {"command": [program, "{x}", "{y}"]}
    for read in ({}, {"a": r"A = (\S+)"}):
        with pytest.raises(NashboError, match="does not fit the study"):
            solved(cli, tmp_path, simulator | {"read": read})
    read = {name: rf"{name} = (\S+)" for name in "ab"}
    calls = solved(cli, tmp_path, simulator | {"read": read}, budget=3)
    assert calls.cost_b.tolist() == calls.y.tolist()
    assert (tmp_path / "made").read_text() == "x\n" * 3


def test_links_in_a_copied_folder_stay_links_unless_they_lead_out_to_a_file(tmp_path, cli):
    (case := tmp_path / "case").mkdir()
    (case / "log").write_text("0")
    (tmp_path / "table").write_text("3")
    links = {"latest": "log.1", "current": case / "log", "table": "../table", "here": "."}
    for name, aim in links.items():
        (case / name).symlink_to(aim)
    body = "cd case; echo 1 > log.1; echo 2 > log; echo $(cat latest current); echo 4 > table"
    simulator = {"command": [script(tmp_path, body), "{x}", "{y}"], "copy": ["case"]}
    calls = solved(cli, tmp_path, simulator, budget=1)
    assert (calls.cost_a[0], calls.cost_b[0]) == (1, 2)
    assert [(case / name).read_text() for name in ("log", "table")] == ["0", "3"]


def test_a_full_disk_is_not_the_points_fault(tmp_path, cli):
    program = script(tmp_path, 'echo "write: No space left on device" >&2; exit 1')
    with pytest.raises(NashboError, match="disk filled up"):
        cli(
            "solve",
            write_study(tmp_path, {"command": [program, "{x}", "{y}"]}),
            "--out",
            tmp_path / "o",
        )
    assert '"kind": "call"' not in Path(tmp_path, "o/journal.jsonl").read_text()


def test_a_script_beside_the_study_is_found_from_the_calls_folder(tmp_path, cli):
    (tmp_path / "model.py").write_text("import sys\nprint(*sys.argv[1:])\n")
    study = write_study(tmp_path, {"command": [sys.executable, "model.py", "{x}", "{y}"]}, budget=2)
    cli("solve", study, "--out", tmp_path / "o")
    assert (pd.read_csv(tmp_path / "o/evaluations.csv").status == "ok").all()


def solved(cli, folder, simulator, *options, **keys):
    cli("solve", write_study(folder, simulator, **keys), "--out", folder / "o", *options)
    return pd.read_csv(folder / "o/evaluations.csv")


@pytest.mark.parametrize(
    ("body", "read"),
    [
        ('echo "{\\"b\\": $2, \\"drag\\": $1, \\"mass\\": 2.5}"', {}),
        (
            'echo "mass=2.5 b: $2"; echo "drag is $1"; echo "ngspice-42 done"',
            {"drag": r"drag is (\S+)", "b": r"b: (\S+)", "mass": r"mass=(\S+)"},
        ),
        ('echo mass=2.5; echo "$1 $2"', {"mass": r"mass=(\S+)"}),
    ],
)
def test_named_outputs_of_a_program(body, read, tmp_path, cli):
    players = [
        {"name": "a", "cost": "drag", "variables": {"x": {"min": 0, "max": 1}}},
        {"name": "b", "variables": {"y": {"min": 0, "max": 1}}},
    ]
    simulator = {"command": [script(tmp_path, body), "{x}", "{y}"], "read": read}
    calls = solved(cli, tmp_path, simulator, players=players, budget=3)
    assert calls[["cost_a", "cost_b"]].to_numpy().tolist() == calls[["x", "y"]].to_numpy().tolist()
    assert (calls.mass == 2.5).all()
    assert json.loads((tmp_path / "o/result.json").read_text())["outputs"]["mass"] == 2.5


def test_a_case_folder_is_copied_filled_in_and_tracked(tmp_path, cli):
    (tmp_path / "case/constant").mkdir(parents=True)
    (tmp_path / "case/constant/scale").write_text("2")
    (tmp_path / "case/result").write_text("9 9")
    (tmp_path / "input").write_text("{x} {y}")
    body = """k=$(cat $1/constant/scale) || exit 1; echo used >> $1/constant/scale
    case $PWD in *02) exit 0;; esac
    awk -v k=$k '{ print k * $1, $2 }' $1/input > $1/result"""
    simulator = {"command": [script(tmp_path, body), "case"], "templates": {"case/input": "input"}}
    with pytest.raises(NashboError, match=r"copy: \[case\]"):
        solved(cli, tmp_path, simulator)
    simulator |= {"copy": ["case"], "output": "case/result"}
    calls = solved(cli, tmp_path, simulator, budget=3)
    assert calls.cost_a[[0, 2]].tolist() == pytest.approx((2 * calls.x[[0, 2]]).tolist())
    assert "did not write" in calls.error[1]
    (tmp_path / "case/constant/scale").write_text("3")
    with pytest.raises(NashboError, match="case/constant/scale has changed"):
        solved(cli, tmp_path, simulator, budget=4)


def test_a_programs_own_log_is_no_change_but_its_input_is(tmp_path, cli):
    (tmp_path / "run.log").touch()
    (tmp_path / "mesh").write_text("1")
    program = script(tmp_path, 'echo "$3 $4" | tee -a "$1"')
    simulator = {"command": [program, "run.log", "mesh", "{x}", "{y}"]}
    for budget in (1, 3, 5):
        assert len(solved(cli, tmp_path, simulator, budget=budget)) == budget
    assert len((tmp_path / "run.log").read_text().splitlines()) == 5
    (tmp_path / "mesh").write_text("2")
    with pytest.raises(NashboError, match="mesh has changed"):
        solved(cli, tmp_path, simulator, budget=6)


def test_a_log_of_some_calls_is_no_change_and_a_shared_deck_is_taken_in_turns(
    tmp_path, cli, caplog
):
    for name in ("log", "deck"):
        (tmp_path / name).write_text("start\n")
    program = script(tmp_path, 'case $PWD in *02) echo odd >> "$1";; esac; echo "$3 $4" | tee "$2"')
    simulator = {"command": [program, "log", "deck", "{x}", "{y}"]}
    for budget in (3, 4):
        assert len(solved(cli, tmp_path, simulator, budget=budget)) == budget
    assert "side by side" not in caplog.text
    solved(cli, tmp_path, simulator, budget=6, batch=2)
    assert re.search(r"all write to \S*deck, so they take turns", caplog.text)


def test_a_variable_with_a_size_fills_several_words(tmp_path, cli):
    players = [
        {"name": "a", "variables": {"w": {"min": 0, "max": 1, "step": 0.1, "size": 2}}},
        {"name": "b", "variables": {"n": {"min": 0, "max": 9, "integer": True, "step": 3}}},
    ]
    simulator = {"command": [script(tmp_path, 'echo "$2 $3"'), "{w}", "{n}"]}
    calls = solved(cli, tmp_path, simulator, players=players, budget=5)
    assert (calls.cost_a == calls.w2).all() and set(calls.cost_b) <= {0, 3, 6, 9}


def test_a_time_out_ends_children_that_left_the_group(tmp_path, cli, time_passes_while):
    body = """case $PWD in *02)
        setsid sleep 99999 & echo $! > children
        (setsid sleep 99999 & echo $! >> children)
        touch hangs; wait;;
    esac; echo $1 $2"""
    time_passes_while((tmp_path / "o/calls/00002/hangs").exists)
    solved(
        cli, tmp_path, {"command": [script(tmp_path, body), "{x}", "{y}"], "timeout": 1}, budget=2
    )
    children = (tmp_path / "o/calls/00002/children").read_text().split()
    assert len(children) == 2
    wait_for(lambda: not any(map(is_running, children)))


# nashbo, waiting any time for its own signal, and saying when it has seen that a call traps one.
PATIENT = """
from pathlib import Path
from nashbo.frontend.cli.main import main
from nashbo.simulator import process

traps, process._SHUTDOWN_GRACE = process.Child.traps_termination.fget, 1e6
process.Child.traps_termination = property(lambda call: traps(call) and not Path("seen").touch())
main()
"""


def test_what_a_program_prints_at_a_time_limit_is_no_cost(tmp_path):
    body = "trap 'echo 0 0; exit 0' TERM; echo $$ > p; mv p pid; sleep 99999 & wait"
    study = write_study(tmp_path, {"command": [script(tmp_path, body), "{x}", "{y}"]})
    file = tmp_path / "o/calls/00001/pid"
    arguments = [sys.executable, "-c", PATIENT, "solve", study, "--out", "o"]
    with subprocess.Popen(arguments, cwd=tmp_path) as process:
        wait_for(lambda: file.exists() and (tmp_path / "seen").exists(), process)
        os.kill(pid := int(file.read_text()), signal.SIGTERM)
        wait_for(lambda: not is_running(pid))
        time.sleep(0.1)  # in which a fault would record the call
        process.terminate()
    assert (tmp_path / "o/calls/00001/stdout").read_text() == "0 0\n"
    assert '"kind": "call"' not in (tmp_path / "o/journal.jsonl").read_text()


def test_a_trial_call_shows_what_was_read_and_is_not_lost(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    program = script(
        tmp_path, f'echo x >> {tmp_path}/made; echo \'{{"a": 1.5, "b": 2, "mass": 7}}\''
    )
    simulator = {"command": [program, "{x}", "{y}"]}
    printed = cli("check", write_study(tmp_path, simulator, budget=3), "--call")
    assert re.search(r"cost of a +1.5\n +cost of b +2.0\n +mass +7", printed)
    assert len(solved(cli, tmp_path, simulator, budget=3)) == 3
    assert (tmp_path / "made").read_text() == "x\n" * 3
    with pytest.raises(NashboError, match=r"(?s)not 'oops'.*calls/00001"):
        script(tmp_path, "echo oops")
        cli("check", tmp_path / "study.yaml", "--call")
