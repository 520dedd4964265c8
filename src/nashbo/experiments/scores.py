"""Reading the scored runs."""

import json
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from nashbo.game import catalogue

METHODS = {name: method.label for name, method in catalogue.METHODS.items()}
_NUMBERS = [
    "evaluations_required",
    "first_hit",
    "rounds_required",
    "regret",
    "relative_regret",
    "grid_regret",
    "regret_bound",
    "relative_bound",
    "seconds_per_iteration",
    "distance",
    "multiplier_error",
    "grid_equilibria",
]
_FLAGS = ["success", "covered", "past_tolerance", "feasible"]


def read_runs(files: Iterable[str]) -> pd.DataFrame:
    """Return a table with a row for each run in the JSON files that `score_runs` wrote."""
    runs = pd.DataFrame([run for f in files for run in json.loads(Path(f).read_text())["runs"]])
    return runs.astype({**dict.fromkeys(_NUMBERS, float), **dict.fromkeys(_FLAGS, "boolean")})
