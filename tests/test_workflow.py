import json
import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

from common.catalogue import ROLES
from common.claims import own_targets, paper_claims
from nashbo import NashboError
from nashbo.cli.init import write_repository
from nashbo.experiments import load_config
from nashbo.experiments.tables import latex, markdown
from nashbo.study.yaml_reader import read_yaml
from support import ROOT, wait_for, write_study

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--configfile", "mine.yaml", "--cores", "1"]
MODEL = """
import pathlib, time
def costs(x):
    log = pathlib.Path("calls.log")
    while log.exists() and len(log.read_text()) == 4 and pathlib.Path("stall").exists():
        time.sleep(0.05)
    with log.open("a") as file:
        file.write("x")
    return [(x[0] - 0.3) ** 2, (x[1] - x[0]) ** 2]
"""


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.stem)
def test_every_shipped_config_is_valid(path, monkeypatch):
    monkeypatch.chdir(ROOT)
    config = load_config(read_yaml(path), path, ROLES)
    assert config.experiments or config.timings


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"seed": 3}, r"experiments\[0\].seed: unknown key. Did you mean 'seeds'"),
        ({"methods": ["surr"]}, "methods: 'surr' is not known. Did you mean 'sur'"),
        ({"role": "smoth"}, "role: 'smoth' is not known. Did you mean 'smooth'"),
        ({"name": "../up"}, r"experiments\[0\].name"),
        ({"seeds": [1, 1]}, "distinct seeds"),
        ({"set": {"budgt": 3}}, "Did you mean 'budget'"),
        ({"methods": ["pe"]}, "Give 'a' actions"),
        ({"truth": {"x": {"qa": 1}}}, "truth: x must give every variable"),
        ({"study": "gone.yaml"}, "Cannot read gone.yaml"),
    ],
)
def test_a_fault_in_the_config_names_its_key(entry, words, monkeypatch):
    monkeypatch.chdir(ROOT)
    with pytest.raises(NashboError, match=words):
        load_config(
            {"experiments": [{"study": "config/studies/market.yaml", **entry}]},
            ROOT / "my.yaml",
            ROLES,
        )


def test_names_stay_text_in_tables():
    assert r"a\_b \& \textbackslash{}input\{x\} 5\%" in latex([[r"a_b & \input{x} 5%"]])
    assert r"a\|b \<i\>" in markdown([["a|b <i>"]])


@pytest.mark.parametrize(
    ("required", "within_paper", "within_ours"),
    [
        ([9] * 5, True, True),
        ([9, 9, 9, 9, 11], False, True),
        ([9, 9, 9, 9, None], False, False),
        ([9], None, None),
    ],
)
def test_verdicts_follow_the_runs(required, within_paper, within_ours):
    runs = pd.DataFrame({"evaluations_required": pd.Series(required, dtype=float)})
    runs = runs.assign(
        success=runs.evaluations_required.notna(), seed=runs.index, method="pe", role="p1"
    )
    runs = runs.assign(experiment="p1", initial=6, variables=2, batch=1)
    assert [claim.holds for claim in paper_claims(runs)] == [within_paper]
    assert [claim.holds for claim in own_targets(runs)] == [within_ours]


def test_a_users_study_survives_a_kill_and_reruns_only_what_changed(tmp_path):
    write_repository(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)
    study, log = write_study(tmp_path, {"python": "model.py:costs"}), tmp_path / "calls.log"
    experiments = [
        {"study": "study.yaml", "seeds": 1, "truth": {"x": {"x": 0.3, "y": 0.3}}},
        {"study": "config/studies/market.yaml", "seeds": 1, "set": {"budget": 3}},
    ]
    (tmp_path / "mine.yaml").write_text(json.dumps({"experiments": experiments}))

    def snakemake(*options):
        ended = subprocess.run([*SNAKEMAKE, *options], cwd=tmp_path, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stderr
        return ended.stdout + ended.stderr

    (tmp_path / "stall").touch()
    journal = tmp_path / "results/mine/runs/study/pe/seed0/journal.jsonl"
    with subprocess.Popen(SNAKEMAKE, cwd=tmp_path, start_new_session=True) as process:
        try:
            wait_for(lambda: journal.exists() and journal.read_text().count('"kind": "call"') == 4)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    (tmp_path / "stall").unlink()
    snakemake()
    assert len(log.read_text()) == 10
    runs = pd.read_csv(tmp_path / "results/mine/tables/runs.csv")
    assert runs.success.fillna("unknown").tolist() == [True, "unknown"]
    assert "Nothing to be done" in snakemake()

    study.write_text(study.read_text().replace("budget: 10", "budget: 12"))
    assert "solve_market" not in snakemake("--", "results/mine/scores/study.json")
    assert len(log.read_text()) == 12
    (tmp_path / "model.py").write_text(MODEL.replace("0.3", "0.4"))
    planned = snakemake("--dry-run")
    assert "solve_study" in planned and "solve_market" not in planned
