"""External programs as simulators."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from nashbo import NashboError
from nashbo.evaluators.command import fill, parse_costs
from support import NASHBO, ROOT, wait_for, write_study


def script(folder, body):
    path = folder / "solver"
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return "./solver"


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


@pytest.mark.parametrize(
    "line", ["1.0D+03 -2.5d-1", "1000, -0.25", "[1e3; -.25]", " 0.1+004\t-25.E-2 "]
)
def test_costs_are_read_as_programs_print_them(line):
    assert parse_costs([line], ["a", "b"], "it").tolist() == [1000, -0.25]


@pytest.mark.parametrize(
    "line", ["step 1 of 2", "1 2 3", "1,5 2,5", "****** 2", "NaN 1", "1_0 2", ""]
)
def test_anything_else_is_a_failure(line):
    assert isinstance(parse_costs([line], ["a", "b"], "it"), str)


def test_placeholders_are_filled_once_and_other_braces_stay():
    assert (
        fill("{ {x} {y} {z} }", {"x": "{y}", "y": 0.1 + 0.2}) == "{ {y} 0.30000000000000004 {z} }"
    )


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


def test_each_kind_of_failure_is_recorded_and_a_hang_ends_its_whole_group(tmp_path, cli):
    body = """case $PWD in
        *01) echo "mesh is tangled" >&2; exit 3;;
        *02) sleep 600 & echo $! > child; wait;;
        *03) echo NaN 1;;
        *04) kill -s SEGV $$;;
        *) echo "$1 $2";;
    esac"""
    simulator = {"command": [script(tmp_path, body), "{x}", "{y}"], "timeout": 2}
    cli("solve", write_study(tmp_path, simulator, budget=8), "--out", tmp_path / "o")
    errors = pd.read_csv(tmp_path / "o/evaluations.csv").error
    for error, words in zip(
        errors, ["3: mesh is tangled", "timed out", "NaN", "signal 11"], strict=False
    ):
        assert words in error
    assert errors[4:].isna().all()
    assert not is_running(int((tmp_path / "o/calls/00002/child").read_text()))


def test_a_python_function_can_time_out_too(tmp_path, cli):
    source = "import time\ndef costs(x):\n    time.sleep(600 * (x[0] > 0.5))\n    return x\n"
    (tmp_path / "model.py").write_text(source)
    study = write_study(
        tmp_path, {"python": "model.py:costs", "timeout": 5}, initial=2, budget=2, batch=2
    )
    cli("solve", study, "--out", tmp_path / "o")
    calls = pd.read_csv(tmp_path / "o/evaluations.csv").sort_values("x")
    assert calls.error.fillna("").tolist() == ["", "timed out after 5 s"]


def test_killing_nashbo_ends_the_call_too(tmp_path):
    program = script(tmp_path, "sleep 600 & echo $! > pid; mv pid child; wait")
    study, child = (
        write_study(tmp_path, {"command": [program, "{x}", "{y}"]}),
        tmp_path / "o/calls/00001/child",
    )
    with subprocess.Popen([*NASHBO, "solve", study, "--out", tmp_path / "o"]) as process:
        wait_for(child.exists)
        pid = int(child.read_text())
        assert is_running(pid)
        process.kill()
    wait_for(lambda: not is_running(pid))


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
