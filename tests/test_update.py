import pytest

from nashbo import NashboError
from nashbo.frontend.cli.init import WRITTEN
from support import ROOT


def test_without_a_record_of_what_was_written_every_differing_file_is_saved(tmp_path, cli):
    cli("init", tmp_path)
    fresh = (tmp_path / "Snakefile").read_text()
    (tmp_path / WRITTEN).unlink()
    for name in ("Snakefile", "workflow/scripts/mine.py", "config/mine.yaml"):
        (tmp_path / name).write_text("mine")
    cli("init", "--update", tmp_path)
    assert (tmp_path / "Snakefile").read_text() == fresh
    for name in ("earlier_workflow/1/Snakefile", "workflow/scripts/mine.py", "config/mine.yaml"):
        assert (tmp_path / name).read_text() == "mine"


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
