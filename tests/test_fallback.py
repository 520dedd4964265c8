"""A numerical failure in the search costs no call, and is never hidden."""

import json

import numpy as np
import pytest

import nashbo
from nashbo import Game, NashboError
from nashbo.experiments import score_runs, solve_runs
from nashbo.model.fitter import SurrogateFitter
from support import bowl, box_game, command, write_study


@pytest.fixture
def fit_fails(monkeypatch):
    """Make the fit of the model raise whenever it is given one of these numbers of calls."""

    def set_sizes(sizes):
        fit = SurrogateFitter.__call__

        def failing(self, calls):
            if len(calls.succeeded) in sizes:
                raise np.linalg.LinAlgError("planted")
            return fit(self, calls)

        monkeypatch.setattr(SurrogateFitter, "__call__", failing)

    return set_sizes


@pytest.mark.parametrize("actions", [None, 9])
def test_a_space_filling_call_stands_in_and_is_counted(actions, fit_fails, tmp_path):
    game = Game(box_game(actions=actions).players, ["x00 + x10 <= 1.2"] * (not actions))
    fit_fails({7, 8})
    with pytest.warns(RuntimeWarning, match="Numerical failure in choosing call [89].*planted"):
        result = nashbo.solve(bowl, game, budget=14, initial=6, out=tmp_path, noise=0)
    points = result.evaluations[["x00", "x10"]]
    assert (result.fallbacks, len(points.drop_duplicates())) == (2, 14)
    assert actions or (points.sum(axis=1) <= 1.2 + 1e-9).all()
    assert result.x == pytest.approx([0.4, 0.6], abs=0.04)
    assert json.loads((tmp_path / "result.json").read_text())["fallbacks"] == 2
    assert nashbo.solve(bowl, game, budget=14, initial=6, out=tmp_path, noise=0).fallbacks == 2


def test_a_result_that_cannot_use_the_last_calls_claims_nothing(fit_fails):
    fit_fails({20})
    with pytest.warns(RuntimeWarning, match="Numerical failure in the result"):
        result = nashbo.solve(bowl, box_game(), budget=20)
    assert (result.status, result.fallbacks, len(result.evaluations)) == ("uncertain", 1, 20)
    assert "earlier estimate" in result.note
    assert result.x == pytest.approx([0.4, 0.6], abs=0.01)


def test_when_no_fit_works_the_calls_are_kept_and_that_is_said(fit_fails, tmp_path):
    fit_fails(range(99))
    with pytest.warns(RuntimeWarning), pytest.raises(NashboError, match="leaves no estimate"):
        nashbo.solve(bowl, box_game(), budget=8, out=tmp_path)
    assert len((tmp_path / "evaluations.csv").read_text().splitlines()) == 1 + 8


def test_the_tests_fail_on_a_fallback_and_so_do_their_commands(fit_fails, tmp_path):
    (tmp_path / "model.py").write_text(
        "from nashbo.model.fitter import SurrogateFitter\n"
        "SurrogateFitter.__call__ = lambda *_: 1 / 0\n"
        "def costs(x):\n    return x\n"
    )
    study = write_study(tmp_path, {"python": "model.py:costs"})
    assert (
        "RuntimeWarning: Numerical failure in choosing"
        in (command("solve", study, "--out", tmp_path / "o").stderr.splitlines()[-1])
    )
    fit_fails({6})
    with pytest.raises(RuntimeWarning, match="Numerical failure"):
        nashbo.solve(bowl, box_game(), budget=8, initial=6)


def test_a_benchmark_refuses_to_score_a_fallback_but_a_study_reports_it(fit_fails, tmp_path):
    (tmp_path / "model.py").write_text("def costs(x):\n    return (x - 0.3) ** 2\n")
    study = str(write_study(tmp_path, {"python": "model.py:costs"}, budget=7, initial=5))
    files, scores = [str(tmp_path / "pe/seed0/result.json")], tmp_path / "scores.json"
    fit_fails({5})
    with pytest.warns(RuntimeWarning):
        solve_runs(study, {}, files, None)
    experiment = {"name": "mine", "study": study, "methods": ["pe"]}
    with pytest.raises(SystemExit, match="does not measure the method"):
        score_runs(experiment | {"cheap": True}, files, str(scores))
    score_runs(experiment, files, str(scores))
    assert json.loads(scores.read_text())["runs"][0]["fallbacks"] == 1
