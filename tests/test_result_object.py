"""Loading, pickling and showing a result, and the progress of a run."""

import json
import pickle
import shutil
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import nashbo
from nashbo import NashboError, plots
from nashbo.frontend.report.wording import verdict
from support import ROOT, bowl, box_game

TABLES = "evaluations", "trace", "intervals", "welfare", "equilibria", "constraints", "replies"
ARRAYS = "x", "costs", "regret", "regret_bound", "local_bound", "tolerance"


def awkward(x, kind):
    if x > 0.9:
        raise RuntimeError("=diverged")
    return {"<b>": (x - 0.4) ** 2, "status": 1.0 + (kind != "007"), "word": "NA", "total": x}


@pytest.mark.report
def test_a_result_loads_pickles_and_shows_as_it_was(tmp_path):
    first = nashbo.Player("<b>", {"x": nashbo.Real(0, 1)})
    second = nashbo.Player("status", {"kind": nashbo.Choice(["007", "=1", "True"])})
    result = nashbo.solve(
        awkward, nashbo.Game([first, second], ["total <= 0.3"]), budget=14, out=tmp_path
    )
    assert "Welfare" in (tmp_path / "report.html").read_text()
    loaded, unpickled = nashbo.load(str(tmp_path)), pickle.loads(pickle.dumps(result))
    for other in (loaded, unpickled, pickle.loads(pickle.dumps(loaded))):
        for name in TABLES:
            pd.testing.assert_frame_equal(
                getattr(other, name), getattr(result, name), check_exact=True
            )
        assert all(np.array_equal(getattr(other, name), getattr(result, name)) for name in ARRAYS)
        assert (other.status, other.note, other.outputs) == (
            result.status,
            result.note,
            result.outputs,
        )
        assert other._repr_html_() == result._repr_html_()
    assert "&lt;b&gt;" in loaded._repr_html_() and "<b><" not in loaded._repr_html_()
    assert plots.slices(unpickled).axes
    with pytest.raises(NashboError, match="loaded result has no model"):
        plots.slices(loaded)


@pytest.mark.parametrize("version", [1, 2, 3, "3_sweep", 4])
def test_a_result_of_each_format_loads(version):
    folder = ROOT / f"tests/data/format_{version}/run"
    result, facts = nashbo.load(folder), json.loads((folder / "result.json").read_text())
    assert result.x.tolist() == [*facts["x"].values()] and result.status == facts["status"]
    assert len(result.evaluations) == facts["evaluations"] + facts["imported"]
    assert facts["status"] in result._repr_html_()


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("result.json", None, "has not ended"),
        ("result.json", '{"format": 9}', "Upgrade nashbo"),
        ("result.json", '{"format": 3}', "it has no 'costs'"),
        ("result.json", "{", "result.json cannot be read"),
        ("trace.csv", None, "trace.csv cannot be read"),
        ("trace.csv", "6,0.5\n", "has no header"),
        ("sweep.csv", "tax,stable\n1,TRUE\n", "no header with the columns branch"),
    ],
)
def test_a_folder_that_cannot_be_loaded_is_explained(name, text, words, tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/format_3/run", tmp_path / "run")
    (folder / name).unlink() if text is None else (folder / name).write_text(text)
    with pytest.raises(NashboError, match=words):
        nashbo.load(folder)


def test_progress_is_silent_in_a_log_unless_it_is_asked_for(capsys):
    nashbo.solve(bowl, box_game(), budget=3)
    assert not capsys.readouterr().err
    nashbo.solve(bowl, box_game(), budget=3, progress=True)
    assert "call 3/3" in capsys.readouterr().err


def test_in_a_notebook_one_bar_is_updated(monkeypatch):
    drawn = []
    shell = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=object()))
    display = SimpleNamespace(
        display=lambda forms, **keys: drawn.append((forms["text/html"], keys))
    )
    monkeypatch.setitem(sys.modules, "IPython", shell)
    monkeypatch.setitem(sys.modules, "IPython.display", display)
    nashbo.solve(bowl, box_game(), budget=3)
    assert [keys["update"] for _, keys in drawn] == [False] + [True] * 4
    assert (
        len({keys["display_id"] for _, keys in drawn}) == 1 and 'value="3" max="3"' in drawn[-1][0]
    )


def test_a_sure_model_is_not_quoted_beside_a_claim_that_is_withheld():
    result = nashbo.solve(lambda x: (x - 0.5) ** 2, box_game(), budget=9, initial=9, tolerance=0.1)
    assert result.status == "uncertain" and result.probability > 0.99
    assert "does not establish" in verdict(result) and "probability" not in verdict(result)


def test_a_jump_in_a_best_reply_is_a_gap_in_its_curve():
    result = nashbo.solve(lambda x: np.array([1, -1]) * (x[0] - x[1]) ** 2, box_game(), budget=9)
    steady, jumping = plots.best_replies(result).axes[0].lines[:2]
    assert not np.isnan(steady.get_xydata()).any() and np.isnan(jumping.get_ydata()).sum() == 1


def test_equilibria_among_choices_of_mixed_kinds_are_shown():
    values = {"x": [0.5, 1.5, "off"], "y": [0.5, 1.5]}
    game = nashbo.Game(nashbo.Player(k, {k: nashbo.Choice(v)}) for k, v in values.items())
    result = nashbo.solve(lambda x, y: [float(x != y)] * 2, game, budget=9)
    assert len(result.equilibria) == 2 and "1.5" in result._repr_html_()
