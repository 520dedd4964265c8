"""Whether the authors' own package does any better, from the figures in workflow/reference."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from common import paper
from common.lineups import Lineup, median, outcome_in_words

REFERENCE = Path(__file__).parents[2] / "reference"
NO_FIXED_POINT = "It has no fixed point to compare."
SAME_GRIDS = "It can do no better, since the equilibria belong to the grid."
NOT_TIMED = "It was not timed in these runs."


def _figures(name: str, method: str) -> list[dict[str, Any]]:
    stored = json.loads((REFERENCE / f"gpgame_{name}.json").read_text())
    return [row for row in stored.values() if row["method"] == method]


def _verdict(gain: float) -> str:
    return "It does better" if gain > 0 else "It does no better"


def search(lineup: Lineup) -> str:
    """On P1 it made whole runs. On the differential game one would take hours, so it only gave its
    estimate from the calls of the published runs."""
    if lineup.role == "p1":
        counts = [r["required"] for r in _figures("p1", lineup.method) if r["seed"] < paper.RUNS]
        if len(counts) < paper.RUNS:
            return "Too few of its runs have been measured."
        runs = pd.DataFrame({"evaluations_required": pd.Series(counts, dtype=float)})
        is_right = runs.evaluations_required.notna()
        runs = runs.assign(success=is_right, evaluations=np.nan, method=lineup.method)
        gain = median(lineup.here) - median(runs)
        return f"{_verdict(gain)} from the same initial designs. {outcome_in_words(runs)}"
    return " ".join(
        f"{_verdict(row['theirs'] - row['ours'])} from the same {row['calls']} calls: its estimate "
        f"is right in {row['theirs']} of {paper.RUNS} runs, and ours in {row['ours']}."
        for row in _figures("estimates", lineup.method)
        if row["variables"] == lineup.variables
    )
