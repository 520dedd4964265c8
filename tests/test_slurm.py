"""Each call as a job, against stand-ins that do as SLURM's manuals say."""

import os
import subprocess

import pandas as pd
import pytest

from nashbo import NashboError
from nashbo.simulator import slurm
from support import NASHBO, stalled_study, wait_for, write_study

# Stand-ins for SLURM's commands, which run each job here at once.
SBATCH = """#!/bin/sh
[ "$SLURM_CONF" = ours ] && [ -z "$SLURM_MEM_PER_NODE" ] || exit 1
job=$$; here=$(dirname "$0"); touch "$here/$job.queued"; cp "$1" "$here/$job.script"
env | grep ^SBATCH_ | sort > "$here/seen"
folder=$(sed -n 's/^#SBATCH --chdir=//p' "$1"); cd "${folder:-.}"
errors=$(sed -n 's/^#SBATCH --error=//p' "$1" | sed "s/%j/$job/")
(SLURM_JOB_ID=$job SLURM_NTASKS=1 SLURM_PROCID=0 SLURM_LOCALID=0 SLURM_NODEID=0 \\
    setsid sh "$here/$job.script"; rm "$here/$job.queued") </dev/null >/dev/null 2>"$errors" &
echo "Submitted batch job $job"
"""
# Every job is in a hidden partition, and the user's environment would filter it out too.
SQUEUE = """#!/bin/sh
echo "$*" >> "$(dirname "$0")/asked"
case "$SQUEUE_STATES$*" in --*--all*) ;; *) exit;; esac
ls "$(dirname "$0")" | sed -n 's/.queued$//p'
"""


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    (folder := tmp_path / "bin").mkdir()
    for name, text in {"sbatch": SBATCH, "squeue": SQUEUE, "srun": "#!/bin/sh"}.items():
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("SLURM_CONF", "ours")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1")  # as inside a job, whose limits are its own
    monkeypatch.setenv("SQUEUE_STATES", "PD")
    return folder


def test_slurm_jobs_outlive_a_killed_run_and_are_collected(cluster, tmp_path, cli):
    options = {"time": "2:00:00", "cpus-per-task": 2, "comment": "a; b"}
    study = stalled_study(tmp_path, executor={"slurm": options}, workers=2, budget=3)
    arguments = ["solve", study, "--out", tmp_path / "o"]
    with subprocess.Popen([*NASHBO, *arguments]) as process:
        wait_for(lambda: (tmp_path / "started").read_text() == "xx", process)
        process.kill()
    (tmp_path / "stall").unlink()
    cli(*arguments)
    calls = pd.read_csv(tmp_path / "o/evaluations.csv")
    assert (calls.cost_a.tolist(), (tmp_path / "started").read_text()) == (calls.x.tolist(), "xxx")
    script = next(cluster.glob("*.script")).read_text()
    for line in ("--time=2:00:00", "--cpus-per-task=2", "--comment='a; b'"):
        assert f"#SBATCH {line}\n" in script


def end_every_job(cluster, monkeypatch, log):
    """Each job leaves the queue at once, with this log or with none."""
    monkeypatch.setattr(slurm, "_LATENCY", 0)
    monkeypatch.setattr(slurm, "_QUEUE_EVERY", 0)
    script = f"#!/bin/sh\nprintf x >> {cluster}/submitted\necho Submitted batch job $$\n"
    if log is not None:
        (cluster / "log").write_text(log)
        script += f"""cp {cluster}/log $(sed -n "/^#SBATCH --error=/ {{s/.*=//; s/%j/$$/p}}" $1)"""
    (cluster / "sbatch").write_text(script)


@pytest.mark.parametrize(
    "log",
    [
        "slurmstepd: error: *** JOB 7 ON n1 CANCELLED AT 2024-01-01T00:00:00 DUE TO TIME LIMIT ***",
        "slurmstepd: error: Detected 1 oom-kill event(s) in StepId=7.batch.",
        "error: Detected 1 oom_kill event in StepId=7.batch.",
        "slurmstepd: error: StepId=7.batch exceeded memory limit (9 > 5), being killed",
        "/var/spool/slurmd/job00007/slurm_script: line 12:  4711 Killed    python -u -m",
    ],
)
def test_a_job_that_meets_its_limit_is_a_failure(log, cluster, tmp_path, cli, monkeypatch):
    end_every_job(cluster, monkeypatch, log)
    study = stalled_study(tmp_path, executor={"slurm": {}}, budget=1)
    with pytest.raises(NashboError, match="No call has returned costs"):
        cli("solve", study, "--out", tmp_path / "o")
    (error,) = pd.read_csv(tmp_path / "o/evaluations.csv").error
    assert log[-20:] in error
    assert (cluster / "submitted").read_text() == "x"


@pytest.mark.parametrize(
    "log",
    [
        pytest.param(None, id="cancelled while pending"),
        pytest.param("", id="a dead node"),
        pytest.param("*** JOB 7 ON n1 CANCELLED AT 1 DUE TO PREEMPTION ***", id="preempted"),
        pytest.param("*** JOB 7 ON n1 CANCELLED AT 1 DUE to SIGNAL Killed ***", id="cancelled"),
        pytest.param("python: No module named submitit", id="another environment"),
    ],
)
def test_no_other_ending_counts_against_the_point(log, cluster, tmp_path, cli, monkeypatch):
    end_every_job(cluster, monkeypatch, log)
    study = stalled_study(tmp_path, executor={"slurm": {}}, budget=1)
    with pytest.raises(NashboError, match="as twice before"):
        cli("solve", study, "--out", tmp_path / "o")
    assert (cluster / "submitted").read_text() == "xxx"
    assert "failed" not in (tmp_path / "o/evaluations.csv").read_text()


@pytest.mark.parametrize(
    "option", ["error", "err", "array", "wait", "wrap", "parsable", "quiet", "test-only"]
)
def test_an_option_that_would_hide_a_job_is_refused(option, cluster, tmp_path, cli):
    study = stalled_study(tmp_path, executor={"slurm": {option: True}}, budget=1)
    with pytest.raises(NashboError, match=f"cannot take `{option}`"):
        cli("solve", study, "--out", tmp_path / "o")
    assert not list(cluster.glob("*.script"))


def test_a_job_may_start_elsewhere_and_print_elsewhere(cluster, tmp_path, cli, monkeypatch):
    options = {"chdir": "/", "output": "/dev/null", "open-mode": "truncate", "wait-all-nodes": 1}
    stalled_study(tmp_path, executor={"slurm": options}, budget=1)
    (tmp_path / "stall").unlink()
    monkeypatch.chdir(tmp_path)
    cli("solve", "study.yaml", "--out", "o")
    calls = pd.read_csv("o/evaluations.csv")
    assert calls.cost_a.tolist() == calls.x.tolist()


def test_sbatchs_refusal_is_passed_on(cluster, tmp_path, cli):
    stalled_study(tmp_path, executor={"slurm": {}}, budget=1)
    (cluster / "sbatch").write_text("#!/bin/sh\necho invalid partition >&2; exit 1")
    with pytest.raises(NashboError, match=r"(?s)SLURM took no job.*invalid partition"):
        cli("solve", tmp_path / "study.yaml", "--out", tmp_path / "o")


def test_the_users_defaults_reach_sbatch_and_a_hidden_job_is_awaited(
    cluster, tmp_path, cli, monkeypatch
):
    for name in ("ACCOUNT", "PARTITION", "TIMELIMIT", "MEM_PER_CPU", "OUTPUT"):
        monkeypatch.setenv(f"SBATCH_{name}", "mine")
    monkeypatch.setattr(slurm, "_LATENCY", 0)
    monkeypatch.setattr(slurm, "_QUEUE_EVERY", 0)
    program = f'until [ "$(wc -l < {cluster}/asked)" -gt 3 ]; do sleep 0.1; done; echo $0 $1'
    options = {"ntasks": 256, "time": 60, "mem": "1G", "clusters": "far"}
    simulator = {"command": ["sh", "-c", program, "{x}", "{y}"]}
    study = write_study(tmp_path, simulator, executor={"slurm": options}, budget=1)
    assert "failed" not in cli("solve", study, "--out", tmp_path / "o")
    assert (cluster / "seen").read_text() == "SBATCH_ACCOUNT=mine\nSBATCH_PARTITION=mine\n"
    assert "--clusters=far" in (cluster / "asked").read_text()
    script = next(cluster.glob("*.script")).read_text()
    assert "--nodes" not in script and "--signal" not in script


def test_a_full_disk_in_a_job_is_not_the_points_fault(cluster, tmp_path, cli, monkeypatch):
    monkeypatch.setattr(slurm, "_QUEUE_EVERY", 0)
    program = (
        f"[ -e {tmp_path}/room ] || {{ echo No space left on device >&2; exit 1; }}; echo $0 $1"
    )
    simulator = {"command": ["sh", "-c", program, "{x}", "{y}"]}
    study = write_study(tmp_path, simulator, executor={"slurm": {}}, budget=1)
    with pytest.raises(NashboError, match="disk filled up"):
        cli("solve", study, "--out", tmp_path / "o")
    (tmp_path / "room").touch()
    assert "1 simulator calls." in cli("solve", study, "--out", tmp_path / "o")
