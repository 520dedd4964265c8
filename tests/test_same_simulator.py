"""A changed simulator is noticed, an unchanged one never is, and its file can be imported."""

import json
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from scipy import stats

import nashbo
from nashbo import NashboError
from nashbo.run.migrations.simulators import code_texts
from support import ROOT, box_game, command, write_study


@dataclass
class Linear:
    top: float

    def price(self, q):
        return self.top - q


class Steep(Linear):
    def price(self, q):
        return self.top - 2 * q


def profits(x, demand):
    return x * np.size(demand)


def extended(folder, held, budget, **options):
    costs = partial(profits, demand=held)
    return len(nashbo.solve(costs, box_game(), budget=budget, out=folder, **options).evaluations)


@pytest.mark.parametrize("hold", [lambda k: k(14), lambda k: k, lambda k: [k(14)] * 99])
def test_an_objects_class_is_part_of_the_simulator(hold, tmp_path):
    assert [extended(tmp_path, hold(Linear), n) for n in (2, 3)] == [2, 3]
    with pytest.raises(NashboError, match=r"(?s)class Steep has changed.*`version`"):
        extended(tmp_path, hold(Steep), 4)


def test_the_code_of_its_class_is_too(tmp_path):
    def demand(slope):
        exec(
            f"class Demand:\n    def price(self, q): return -{slope} * q",
            names := {"__name__": "m"},
        )
        return names["Demand"]()

    assert [extended(tmp_path, demand(1), n) for n in (2, 3)] == [2, 3]
    with pytest.raises(NashboError, match="class Demand has changed"):
        extended(tmp_path, demand(2), 4)


def test_the_state_of_a_random_generator_is_not(tmp_path):
    for budget in (2, 3):
        stats.norm.rvs()  # which moves the global generator that a frozen distribution holds
        assert (
            extended(tmp_path, {"a": stats.norm(1, 2), "b": np.random.default_rng()}, budget)
            == budget
        )
    with pytest.raises(NashboError, match="has changed"):
        extended(tmp_path, {"a": stats.norm(1, 3), "b": np.random.default_rng()}, 4)


def test_a_version_replaces_the_inspection_of_objects(tmp_path):
    extended(tmp_path, Linear(14), 2)
    with pytest.raises(NashboError, match="top has changed"):  # the first version hides no change
        extended(tmp_path, Linear(15), 3, version="1")
    assert extended(tmp_path, Linear(14), 3, version="1") == 3
    assert extended(tmp_path, Steep(20), 4, version="1") == 4
    for version in ("2", None):
        with pytest.raises(NashboError, match='version was "1" and is now'):
            extended(tmp_path, Steep(20), 5, version=version)


def test_a_version_replaces_the_inspection_of_files_but_not_the_keys(tmp_path, cli):
    def solve(source, version="", k=1):
        (tmp_path / "model.py").write_text(f"def costs(x, k):\n    return {source}\n")
        study = write_study(tmp_path, "HERE", budget=2)
        simulator = (
            f"{{python: model.py:costs, parameters: {{k: {k}}}, version: {version or 'null'}}}"
        )
        study.write_text(study.read_text().replace("HERE", simulator))
        return cli("solve", study, "--out", tmp_path / "o")

    for change in (["x"], ["x", "1.10"], ["+x", "1.10"]):
        assert "2 simulator calls" in solve(*change)
    for change, words in ((["x", "1.1"], 'version was "1.10"'), (["x", "1.10", 2], "parameters")):
        with pytest.raises(NashboError, match=words):
            solve(*change)


def test_digests_are_those_that_each_python_gave():
    """tests/data/f_strings.json has what the tokenizers of Python 3.11 and 3.13 make of each."""
    for source, *expected in json.loads((ROOT / "tests/data/f_strings.json").read_text()):
        assert [text.decode() for text in code_texts(source.encode())] == expected


def test_runs_of_format_2_from_any_python_raise_no_false_alarm(tmp_path, cli):
    shutil.copytree(ROOT / "tests/data/format_2_simulators", tmp_path, dirs_exist_ok=True)
    for python in ("3.11", "3.13"):
        cli("solve", tmp_path / "study.yaml", "--out", tmp_path / python / "file", "--budget", 4)
        arguments = [sys.executable, "runs.py", python, "4"]
        ended = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
        assert (ended.returncode, ended.stderr) == (0, "")
    assert not list(tmp_path.rglob("earlier"))
    assert [j.read_text().count('"kind": "call"') for j in tmp_path.rglob("*.jsonl")] == [4] * 8


def test_a_log_that_the_program_starts_is_no_change_even_after_a_kill(tmp_path):
    (tmp_path / "model.sh").write_text(
        'echo $2 >> "$1"; [ "$(wc -l < "$1")" != 3 ] || kill -9 $PPID; echo $2 $3'
    )
    words = ["sh", "model.sh", str(log := tmp_path / "calls.log"), "{x}", "{y}"]
    arguments = (
        "solve",
        write_study(tmp_path, {"command": words}, budget=4),
        "--out",
        tmp_path / "o",
    )
    assert command(*arguments).returncode == -9
    ended = command(*arguments)
    assert (ended.returncode, "Warning" in ended.stderr) == (0, False)
    assert len(log.read_text().splitlines()) == 5


POOL = """
import multiprocessing, numba

@numba.njit(cache=True)
def double(value):
    return 2 * value

def half(value):
    return value / 2

def costs(x):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.map(half, [double(value) for value in x])
"""


@pytest.mark.parametrize("file", ["model.py", "package/model.py", "json.v2.py"])
def test_a_pool_and_a_cache_find_the_users_file_by_its_name(file, tmp_path):
    (tmp_path / "package").mkdir()
    (tmp_path / "package/__init__.py").touch()
    (tmp_path / file).write_text(POOL)
    study = write_study(tmp_path, {"python": f"{file}:costs"})
    assert "cost of a" in command("check", study, "--call", cwd=tmp_path).stdout
    if file != "json.v2.py":  # which no one can import
        module = file.removesuffix(".py").replace("/", ".")
        code = f"from {module} import double; assert double(1.0) == 2 and double.stats.cache_hits"
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
