"""The paper's method against figures that the authors' package gave from the same data."""

import json

import numpy as np
import pytest

from benchmarks.gpgame.iteration import Iteration
from support import ROOT

REFERENCE = json.loads((ROOT / "workflow/reference/gpgame_iteration.json").read_text())


@pytest.mark.parametrize("name", REFERENCE)
def test_the_likelihood_the_posterior_and_pe_are_gpgames(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    theirs, ours = REFERENCE[name]["gpgame"], Iteration(name)
    assert ours.log_likelihoods() == pytest.approx(theirs["log_likelihood_standardised"], abs=0.05)
    ours.keep(theirs["actions"])
    given = (np.array(theirs[f"{part}_given"]) for part in ("mean", "sd", "pe"))
    gaps = ours.gaps(np.array(theirs["at"]), *given)
    assert gaps["mean"] < 0.05 and gaps["sd"] < 0.03 and gaps["pe"] < 0.02
