import io
import json
import os
import subprocess
import sys
import tarfile

import pytest

from nashbo import NashboError
from nashbo.cli.init import WRITTEN, content, template
from support import ROOT, write_study

FIRST_RELEASE = "42bdb58"
MODEL = """
def costs(x):
    with open("calls.log", "a") as file:
        file.write("x")
    return [(x[0] - 0.3) ** 2, (x[1] - x[0]) ** 2]
"""
SNAKEMAKE = ["snakemake", "--configfile", "mine.yaml", "--cores", "1"]


def files_in(folder, *parts):
    paths = [path for part in parts for path in [folder / part, *(folder / part).rglob("*")]]
    return {path: (path.read_bytes(), path.stat().st_mtime) for path in paths if path.is_file()}


def test_a_repository_of_the_first_release_is_updated_and_repeats_no_call(tmp_path, cli):
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("needs the project's git history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as release:
        release.extractall(tmp_path / "release", filter="data")
    folder = tmp_path / "my repository"
    folder.mkdir()

    def run(*words, **environment):
        settings = {"cwd": folder, "env": os.environ | environment, "text": True}
        return subprocess.run([sys.executable, "-m", *words], capture_output=True, **settings)

    # Compiling that release's loops would take far longer than its few calls do without.
    old = {"PYTHONPATH": str(tmp_path / "release/src"), "NUMBA_DISABLE_JIT": "1"}
    assert run("nashbo", "init", ".", **old).returncode == 0
    (folder / "model.py").write_text(MODEL)
    write_study(folder, {"python": "model.py:costs"}, budget=7)
    dear = {"study": "study.yaml", "seeds": 1}
    experiments = [dear, {**dear, "name": "cheap", "cheap": True}]
    (folder / "mine.yaml").write_text(json.dumps({"experiments": experiments}))
    ended = run(*SNAKEMAKE, **old)
    assert ended.returncode == 0, ended.stderr
    edited = ["workflow/rules/runs.smk", "workflow/scripts/table_p1.py"]
    for name in edited:
        (folder / name).write_text((folder / name).read_text() + "# mine\n")
    (folder / "workflow/scripts/mine.py").write_text("from common.scores import read_runs\n")

    ended = run(*SNAKEMAKE)
    greetings = "Using workflow specific profile", "Config file"  # Snakemake's own
    said = [line for line in ended.stderr.splitlines() if not line.startswith(greetings)]
    assert ended.returncode == 1
    assert len(said) == 1 and said[0].endswith(f"nashbo init --update '{folder}'")

    theirs = "config", "simulators", "results", "model.py", "study.yaml", "workflow/scripts/mine.py"
    before = files_in(folder, *theirs)
    printed = cli("init", "--update", folder)
    assert files_in(folder, *theirs) == before
    listed = [line.strip() for line in printed.splitlines() if line.startswith("  ")]
    assert listed == [*edited, "workflow/scripts/mine.py"]
    for name in edited:
        assert (folder / "earlier_workflow/1" / name).read_text().endswith("# mine\n")
    assert not list(folder.glob("workflow/scripts/table_*"))
    for name, source in template(("Snakefile", "workflow", "profiles")).items():
        assert (folder / name).read_bytes() == content(source)

    ended = run(*SNAKEMAKE)
    assert ended.returncode == 0, ended.stderr
    assert len((folder / "calls.log").read_text()) == 14


def test_an_update_keeps_settings_and_every_edit_and_can_be_repeated(tmp_path, cli):
    cli("init", tmp_path)
    snakefile, profile = tmp_path / "Snakefile", tmp_path / "profiles/slurm/config.yaml"
    fresh = snakefile.read_bytes()
    snakefile.write_bytes(fresh.replace(b"\n", b"\r\n"))  # as git may check it out
    assert cli("init", "--update", tmp_path).strip().endswith("was already up to date.")
    profile.write_text("executor: mine\n")
    for number in (1, 2):
        snakefile.write_text(f"edit {number}")
        assert "they stay as they are" in cli("init", "--update", tmp_path)
        assert (snakefile.read_bytes(), profile.read_text()) == (fresh, "executor: mine\n")
    saved = sorted(tmp_path.glob("earlier_workflow/*/*"))
    assert [path.read_text() for path in saved] == ["edit 1", "edit 2"]


def test_an_update_is_refused_where_it_does_not_belong(tmp_path, cli):
    with pytest.raises(NashboError, match="drop --update"):
        cli("init", "--update", tmp_path)
    with pytest.raises(NashboError, match="own source"):
        cli("init", "--update", ROOT)
    cli("init", tmp_path)
    with pytest.raises(NashboError, match="add --update"):
        cli("init", tmp_path)
    for damaged in ("{", "[]", '{"format": 99, "files": {}}'):
        (tmp_path / WRITTEN).write_text(damaged)
        with pytest.raises(NashboError, match="damaged, or from a newer"):
            cli("init", "--update", tmp_path)
