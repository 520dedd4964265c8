"""Whatever fails, every finished call is kept with all that it returned."""

import errno
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nashbo
from nashbo import Choice, Game, NashboError, Player, Real
from nashbo.run.storage.journal_file import JournalFile, read_records
from support import ROOT, bowl, box_game, write_study

HEADER = {"kind": "study", "format": 4, "identity": {}}


def test_a_write_that_fails_at_any_byte_leaves_whole_records(tmp_path, monkeypatch):
    record, write = {"kind": "call", "call": 1, "costs": {"é": 0.5}}, os.write
    for room in range(len(json.dumps(record)) + 1):
        file = JournalFile(tmp_path / str(room))
        file.append(HEADER)
        path = file.folder / "journal.jsonl"
        before = path.read_bytes()

        size = len(before) + room

        def write_until_full(descriptor, data, limit=size):
            if not (left := limit - os.fstat(descriptor).st_size):
                raise OSError(errno.ENOSPC, "No space left on device")
            return write(descriptor, data[:left])

        with monkeypatch.context() as patch, pytest.raises(NashboError, match="No space left"):
            patch.setattr(os, "write", write_until_full)
            file.append(record)
        assert path.read_bytes() == before
        file.append(record)
        file.close()
        assert read_records(path)[0] == [HEADER, record]


def test_a_call_that_the_journal_cannot_take_is_not_made_again(tmp_path, monkeypatch):
    made, write = [], os.write

    def costs(x):
        made.append(x)
        return bowl(x)

    def refuse_the_third(descriptor, data):
        if b'"call": 3' in data:
            raise OSError(errno.EFBIG, "File too large")
        return write(descriptor, data)

    with monkeypatch.context() as patch, pytest.raises(NashboError, match="File too large"):
        patch.setattr(os, "write", refuse_the_third)
        nashbo.solve(costs, box_game(), budget=5, out=tmp_path)
    assert (
        len(nashbo.solve(costs, box_game(), budget=5, out=tmp_path).evaluations) == len(made) == 5
    )


@pytest.fixture
def small_disk(tmp_path):
    mounting = ["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", tmp_path]
    if not shutil.which("mount") or subprocess.run(mounting, capture_output=True).returncode:
        pytest.skip("needs the right to mount a file system")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def test_a_disk_that_really_fills_loses_no_call(small_disk):
    made, filler = [], small_disk / "filler"

    def costs(x):
        made.append(x)
        if len(made) == 3:
            subprocess.run(["cp", "/dev/zero", filler], capture_output=True)
        return {"p0": x[0], "p1": x[1], "field": np.full(20_000, x[0])}

    with pytest.raises(NashboError, match="No space left"):
        nashbo.solve(costs, box_game(), budget=4, out=small_disk / "o")
    filler.unlink()
    calls = nashbo.solve(costs, box_game(), budget=4, out=small_disk / "o").evaluations
    assert len(made) == 4
    assert [np.load(small_disk / "o" / name)[-1] for name in calls.field] == calls.x00.tolist()


def test_a_journal_that_a_full_disk_damaged_in_format_3_opens(tmp_path, cli):
    shutil.copytree(ROOT / "tests/data/format_3", tmp_path, dirs_exist_ok=True)
    stored = (tmp_path / "run/evaluations.csv").read_text()
    with (tmp_path / "run/journal.jsonl").open("a") as journal:
        journal.write('25, "b": 0.004}}\n')
    cli("solve", tmp_path / "study.yaml", "--out", tmp_path / "run", "--budget", 12)
    assert (tmp_path / "run/evaluations.csv").read_text().startswith(stored)


def rich_outputs(x):
    return {
        "p0": x[0],
        "p1": x[1],
        "hourly": [x[0]] * 33,
        "mesh": {"field": np.full((500, 2000), x[1]), "nodes": np.arange(99)},
        "waves": np.full(2, x[0] * 1j),
        "log": f"{x[0]}" * 1000,
        "names": ["north"] * 40,
        **{f"n{k}": k for k in range(250)},
    }


def test_every_output_is_kept_whole_and_travels_with_the_table(tmp_path):
    result = nashbo.solve(rich_outputs, box_game(), budget=2, out=tmp_path / "run")
    nashbo.load(tmp_path / "run").save(tmp_path / "copy")
    data = tmp_path / "run/evaluations.csv"
    nashbo.Session(box_game(), budget=1, data=data, out=tmp_path / "imported").result()
    nashbo.solve(rich_outputs, box_game(), budget=2).save(tmp_path / "from memory")
    for folder in map(tmp_path.joinpath, ("run", "copy", "imported", "from memory")):
        calls = nashbo.load(folder).evaluations
        for call, x in zip(
            calls.to_dict("records"), result.evaluations[["x00", "x10"]].values, strict=True
        ):
            returned = rich_outputs(x)
            assert np.load(folder / call["hourly"]).tolist() == returned["hourly"]
            assert np.array_equal(np.load(folder / call["mesh.field"]), returned["mesh"]["field"])
            assert np.array_equal(np.load(folder / call["waves"]), returned["waves"])
            assert (folder / call["log"]).read_text() == returned["log"]
            assert json.loads((folder / call["names"]).read_text()) == returned["names"]
        assert calls["mesh.nodes"].nunique() == 1
    assert "hourly" not in result.outputs
    assert '"n249": 249' in (tmp_path / "run/journal.jsonl").read_text()


def test_a_later_constraint_reads_a_stored_array_unless_it_was_altered(tmp_path):
    def costs(x):
        return {"p0": x[0], "p1": x[1], "load": np.arange(50) * x[0]}

    nashbo.solve(costs, box_game(), budget=3, out=tmp_path)
    limited, options = Game(box_game().players, ["load_41 <= 30"]), {"on_change": "keep"}
    calls = nashbo.solve(costs, limited, budget=3, out=tmp_path, **options).evaluations
    assert calls.load_41.tolist() == (40 * calls.x00).tolist()
    np.save(tmp_path / calls.load[0], np.zeros(50))
    with pytest.raises(NashboError, match="is not what the call returned"):
        nashbo.solve(costs, limited, budget=3, out=tmp_path)


@pytest.mark.parametrize(
    "returned",
    [
        {"p0": (1.0, 0.1), "p1": (2.0, 0.1), "load": 1},
        {"p0": 1, "p1": 2, "load": [1, 2, 3]},
        {"first": 1, "second": 2, "load": 1},
        (1.0, 2.0, 3.0),
        object(),
    ],
)
def test_a_mistake_in_shape_stops_the_run_after_one_call(returned, tmp_path):
    game = Game(box_game().players, ["max(load) <= 6"])
    with pytest.raises(NashboError, match="What call 1 returned does not fit"):
        nashbo.solve(lambda x: returned, game, budget=9, out=tmp_path, version="1")
    assert len(pd.read_csv(tmp_path / "evaluations.csv")) == 1


def test_a_call_that_did_not_fit_is_used_once_the_study_names_its_costs(tmp_path):
    made = []

    def costs(a, b):
        made.append(a)
        return pd.Series({"loss_b": b, "loss_a": a})

    def solve(prefix):
        game = Game(Player(name, {name: Real(0, 1)}, cost=prefix + name) for name in "ab")
        return nashbo.solve(costs, game, budget=3, out=tmp_path).evaluations

    with pytest.raises(NashboError, match="no output is named 'a'"):
        solve("")
    assert solve("loss_").cost_a.tolist() == made and len(made) == 3


def test_a_failure_keeps_its_other_outputs_and_is_no_mistake_in_shape(tmp_path):
    answers = iter([None, np.nan, "diverged", {"p0": np.nan, "p1": 1, "residual": 7.5}, (1, 2)])
    result = nashbo.solve(lambda x: next(answers), box_game(), budget=5, out=tmp_path)
    assert result.evaluations.status.tolist() == ["failed"] * 4 + ["ok"]
    assert '"residual": 7.5' in (tmp_path / "journal.jsonl").read_text()


def test_a_run_that_goes_on_has_no_result_until_it_ends(tmp_path):
    def costs(x):
        with pytest.raises(NashboError, match="has not ended"):
            nashbo.load(tmp_path)
        return bowl(x)

    for budget in (2, 3):
        assert (
            nashbo.solve(costs, box_game(), budget=budget, out=tmp_path).evaluations.error == ""
        ).all()
    with nashbo.Session(box_game(), budget=4, out=tmp_path) as session:
        assert len(nashbo.load(tmp_path).evaluations) == 3
        session.tell([0.5, 0.5], [1, 2])
    with pytest.raises(NashboError, match="has not ended"):
        nashbo.load(tmp_path)


def test_showing_a_result_changes_nothing():
    loaded = nashbo.load(ROOT / "tests/data/format_3_sweep/run")
    tables = {k: v.copy() for k, v in vars(loaded).items() if isinstance(v, pd.DataFrame)}
    assert loaded._repr_html_() == loaded._repr_html_()
    assert all(table.equals(getattr(loaded, name)) for name, table in tables.items())


AWKWARD = st.text("\r\n\t \"',;|#=-+@1aAé\u2028\x1b", min_size=1, max_size=6).filter(str.strip)


@given(AWKWARD, AWKWARD, AWKWARD, AWKWARD)
def test_a_runs_own_table_reads_back_whatever_its_text(choice, error, name, text):
    game = Game([Player("a", {"x": Real(0, 1)}), Player("b", {"k": Choice([choice, "other"])})])

    def costs(x, k):
        if x > 0.66:
            raise RuntimeError(error)
        return {"a": x, "b": len(k), f"o{name}": 1.5, "state": "failed", "text": f"{text}z"}

    with tempfile.TemporaryDirectory() as out:
        made = nashbo.solve(costs, game, budget=3, initial=3, out=out).evaluations
        pd.testing.assert_frame_equal(nashbo.load(out).evaluations, made)
        session = nashbo.Session(game, budget=1, data=Path(out, "evaluations.csv"))
        columns = ["x", "k", "cost_a", "cost_b", "status"]
        assert session.result().evaluations[columns].equals(made[columns])
        cells = pd.read_csv(Path(out, "evaluations.csv"), dtype=str)[["k", "error", "text"]]
        assert len(cells) == 3 and not cells.stack().dropna().str.match(r"\s*[-+=@]").any()


def test_its_rows_read_back_even_if_they_were_imported_and_lie_outside_the_bounds(tmp_path):
    table = pd.DataFrame({"x00": [0.2, 0.9], "x10": [0.3, 0.4], "p0": [1, 2], "p1": [3, 4]})
    nashbo.Session(box_game(), budget=1, data=table).result().save(tmp_path)
    session = nashbo.Session(box_game(bounds=(0, 0.5)), budget=1, data=tmp_path / "evaluations.csv")
    assert session.result().evaluations.x00.tolist() == [0.2, 0.9]


def test_a_fault_in_one_call_does_not_end_the_program_beside_it(tmp_path, cli):
    """The first call to start returns too few numbers, while the second is still under way."""
    (tmp_path / "model.sh").write_text(
        f"cd {tmp_path}\n"
        "if mkdir first; then until [ -e second ]; do sleep 0.05; done; echo 1\n"
        'else touch second; until grep -q \'"kind": "call"\' o/journal.jsonl; do sleep 0.05; done\n'
        "sleep 0.3; echo 1 2; fi\n"
    )
    study = write_study(tmp_path, {"command": ["sh", "model.sh", "{x}", "{y}"]}, batch=2, budget=2)
    with pytest.raises(NashboError, match="does not fit the study"):
        cli("solve", study, "--out", tmp_path / "o")
    assert sorted(pd.read_csv(tmp_path / "o/evaluations.csv").status) == ["failed", "ok"]
