import json
import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import pandas as pd
import pytest
import yte

from common.catalogue import (
    COMPARED_ROLES,
    HELD_OUT,
    ROLES,
    STRUCTURED_ROLES,
    figures_for,
    tables_for,
)
from common.claims import paper_claims, savings
from common.settings import read_settings
from common.summaries import relative_regret_after
from nashbo import NashboError
from nashbo.experiments import load_config, read_config, read_rows, write_table
from nashbo.experiments.tables import latex, markdown
from nashbo.frontend.cli.init import write_repository
from nashbo.frontend.study.yaml_reader import read_yaml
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


def test_every_shipped_config_is_valid_and_a_third_of_the_games_are_held_out(monkeypatch):
    monkeypatch.chdir(ROOT)
    paths = ROOT.glob("config/*.yaml")
    configs = {path.stem: load_config(read_yaml(path), path, ROLES) for path in paths}
    assert all(config.experiments or config.timings for config in configs.values())
    sets = [config for name, config in configs.items() if name not in ("smoke", "example", "speed")]
    held_out, tuned = (
        {e.study for config in sets for e in config.experiments if e.held_out is wanted}
        for wanted in (True, False)
    )
    assert not held_out & tuned and 2 * len(held_out) >= len(tuned)
    for config in sets:
        for product in (*tables_for(config).values(), *figures_for(config).values()):
            assert {e.held_out for e in product.experiments} == {product.section == HELD_OUT}
    quick = configs["quick"].experiments
    assert {e.role for e in quick} >= {*COMPARED_ROLES, *STRUCTURED_ROLES, "constrained", "concept"}
    assert not any(e.held_out for e in quick)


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
        ({"truth": {"x": {"qa": 1}}}, "truth: x: .*qb has none"),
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


def test_a_config_is_read_as_a_study_is_and_resources_keep_their_defaults(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    (path := tmp_path / "my.yaml").write_text(
        "experiments:\n"
        "  - &a {study: config/studies/market.yaml, set: {tolerance: 1e-3},\n"
        "        resources: {mem_mb: 4e3}}\n"
        "  - {<<: *a, name: b, set: {workers: 6}, resources: {runtime: 2:00:00}}\n"
    )
    first, second = load_config(read_config(path), path).experiments
    assert (first.set, first.resources) == ({"tolerance": 0.001}, {"mem_mb": 4000, "runtime": 60})
    assert (second.threads, second.resources) == (6, {"mem_mb": 2000, "runtime": 120})


def test_a_job_shares_its_threads_chooses_on_change_and_does_not_retry_in_vain(tmp_path):
    (tmp_path / "model.sh").write_text(
        f"echo x >> {tmp_path}/made; echo $OMP_NUM_THREADS $(cat {tmp_path}/b)"
    )
    study = write_study(tmp_path, {"command": ["sh", "model.sh", "{x}", "{y}"]}, batch=2, budget=2)

    def job(*rest, **overrides):
        arguments = str(study), overrides, [str(tmp_path / "pe/seed0/result.json")], None, *rest
        code = f"from nashbo.experiments import solve_runs; solve_runs(*{arguments!r})"
        environment = os.environ | {"OMP_NUM_THREADS": "6"}
        ended = subprocess.run(
            [sys.executable, "-c", code], env=environment, capture_output=True, text=True
        )
        return ended.stderr, len((tmp_path / "made").read_text()) // 2

    assert job()[1] == 2
    said, made = job("restart", 2)
    assert ("this retry makes none" in said, made) == (True, 2)
    (tmp_path / "b").write_text("1")
    assert job()[1] == 4
    assert pd.read_csv(tmp_path / "pe/seed0/evaluations.csv").cost_a.tolist() == [3, 3]
    said, made = job("stop", noise=0.1)
    assert ("different study" in said, made) == (True, 4)


def test_a_config_is_read_again_as_a_study_is_and_the_command_line_still_wins(tmp_path):
    (path := tmp_path / "my.yaml").write_text("defaults: {seeds: 5, set: {tolerance: 1e-3}}")
    as_snakemake_has_it = {"name": "x", "defaults": {"seeds": 2, "set": {"tolerance": "1e-3"}}}
    settings = read_settings([path], as_snakemake_has_it)
    assert settings == {"name": "x", "defaults": {"seeds": 2, "set": {"tolerance": 0.001}}}


@pytest.mark.parametrize(
    ("words", "is_local"),
    [
        ("", True),
        ("--profile=mine", True),
        ("--profile slurm", False),
        ("--jobs 9", False),
        ("-j9", False),
    ],
)
def test_all_cores_are_used_here_but_do_not_cap_a_job_on_a_cluster(
    words, is_local, tmp_path, monkeypatch
):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/config.yaml").write_text("latency-wait: 10")
    (tmp_path / "slurm").symlink_to(ROOT / "profiles/slurm")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["snakemake", "-n", *words.split()])
    for path in ROOT.glob("profiles/*/config.yaml"):
        settings = yte.process_yaml(path.read_text(), require_use_yte=True)
        assert ("cores" in settings) == (path.parent.name == "default" and is_local)


def test_names_stay_text_in_tables():
    assert r"a\_b \& \textbackslash{}input\{x\} 5\%" in latex([[r"a_b & \input{x} 5%"]])
    assert r"a\|b \<i\>" in markdown([["a|b <i>"]])


def test_a_table_reads_back_without_its_spreadsheet_marks(tmp_path):
    output = SimpleNamespace(**{kind: tmp_path / kind for kind in ("csv", "md", "tex")})
    cells = {"=name": "-0.35 / 0.5", "cost": "-2", "note": "'tis, @a"}
    write_table([cells], output)
    assert output.csv.read_text().startswith("'=name")
    assert read_rows(output.csv) == [list(cells), list(cells.values())]


def test_methods_are_compared_at_equal_numbers_of_calls():
    curves = [[(10, 0.5), (20, 0.1)], [(0, 0.9), (18, 0.3), (90, 1e-9)], [(25, 0.2)]]
    steps = [[{"evaluations": n, "relative_regret": r} for n, r in curve] for curve in curves]
    assert relative_regret_after(pd.DataFrame({"curve": steps}), 20).fillna(-1).tolist() == [
        0.1,
        0.3,
        -1,
    ]


def p1_runs(required, method="pe", **columns):
    runs = pd.DataFrame({"evaluations_required": pd.Series(required, dtype=float)})
    plain = {"experiment": "p1", "role": "p1", "variables": 2, "surrogate": "paper"}
    plain |= {"first_hit": 9, "seconds_per_iteration": 1, "evaluations": 25, "method": method}
    return runs.assign(
        success=runs.evaluations_required.notna(), seed=runs.index, **plain | columns
    )


@pytest.mark.parametrize(
    ("required", "verdict"),
    [
        ([9, 9, 10, 14, 20], "reproduced"),
        ([9, 9, 11, 11, 11], "not reproduced"),
        ([9, 9, 9, 9, None], "not reproduced"),
        ([9, 9, 9, 9, 9, None], "reproduced"),  # only as many runs as the paper made
        ([9], "too few runs"),
    ],
)
def test_verdicts_follow_the_runs_of_the_papers_model_alone(required, verdict):
    own_model = p1_runs([7] * 5, surrogate="default")
    (claim,) = paper_claims(pd.concat([own_model, p1_runs(required)], ignore_index=True))
    assert (claim.verdict, bool(claim.cause)) == (verdict, verdict == "not reproduced")
    assert bool(claim.gpgame) == (verdict == "not reproduced")
    assert not list(paper_claims(own_model))


def test_the_guessed_effort_is_judged_apart_and_savings_are_ratios_of_medians():
    def game(role, search, equilibria):
        columns = {"role": role, "variables": 8, "grid_equilibria": equilibria, "regret": 1}
        return [
            p1_runs([search] * 5, **columns),
            p1_runs([10] * 5, "paper_fixed_point", evaluations=5000, **columns),
            p1_runs([50] * 5, "quasi_newton", **columns),
        ]

    printed, guessed = game("differential", 100, 60), game("differential_guess", 80, 1)
    runs = pd.concat(printed + guessed, ignore_index=True)
    verdicts = [(claim.verdict, claim.guess.verdict) for claim in paper_claims(runs)]
    assert verdicts == [("not reproduced", "reproduced")] * 3
    assert not list(paper_claims(pd.concat(guessed, ignore_index=True)))
    ratios = [(row["over the fixed point"], row["over quasi-Newton"]) for row in savings(runs)]
    assert ratios == [("50", "0.5"), ("62", "0.62")]
    # Searches that fail in their 25 calls would have needed at least 26.
    (row,) = savings(pd.concat(game("differential", None, 60), ignore_index=True))
    assert (row["over the fixed point"], row["over quasi-Newton"]) == (
        "at most 192",
        "at most 1.92",
    )


def test_the_papers_fixed_point_is_judged_by_all_its_calls():
    ends = [[-3.786, 15]] * 4 + [[10, 15]]
    runs = p1_runs([50, 50, 50, 50, None], "paper_fixed_point", evaluations=300, x=ends)
    count, corner = paper_claims(runs)
    assert (count.verdict, corner.verdict) == ("reproduced", "reproduced")
    assert count.evidence.startswith("It succeeds in 4 of 5 runs, after 300 calls.")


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
            wait_for(
                lambda: journal.exists() and journal.read_text().count('"kind": "call"') == 4,
                process,
            )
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
    os.utime(tmp_path / "model.py", (0, 0))
    planned = snakemake("--dry-run")
    assert "solve_study" in planned and "solve_market" not in planned
