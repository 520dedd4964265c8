"""Reading the scored runs, and summing them up."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

METHODS = {
    "pe": "P_E",
    "sur": "SUR",
    "regret": "regret",
    "ucb_pne": "UCB-PNE",
    "random": "random",
    "fixed_point": "fixed point",
}
NUMBERS = [
    "evaluations_required",
    "first_hit",
    "rounds_required",
    "regret",
    "relative_regret",
    "grid_regret",
    "regret_bound",
    "relative_bound",
    "seconds_per_iteration",
]


def read_scores(files: Iterable[str]) -> list[dict[str, Any]]:
    return [json.loads(Path(file).read_text()) for file in files]


def read_runs(files: Iterable[str]) -> pd.DataFrame:
    runs = pd.DataFrame([run for scores in read_scores(files) for run in scores["runs"]])
    return runs.astype(
        {**dict.fromkeys(NUMBERS, float), "success": "boolean", "covered": "boolean"}
    )


def number(value: float, digits: int = 2) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e6 else f"{value:.{digits}g}"


def span(values: Iterable[float], digits: int = 2) -> str:
    known = pd.Series(list(values), dtype=float).dropna()
    ends = dict.fromkeys(number(end, digits) for end in (known.min(), known.max()))
    return "–".join(ends)


def share(flags: pd.Series) -> str:
    return f"{flags.sum()}/{len(flags)}" if flags.notna().any() else ""


def median_required(runs: pd.DataFrame, column: str = "evaluations_required") -> float:
    """A failed run counts as needing more than any other, so it is never dropped."""
    return float(runs[column].fillna(np.inf).median()) if runs.success.notna().any() else np.nan


def counts(runs: pd.DataFrame) -> dict[str, str]:
    median = median_required(runs)
    return {
        "success": share(runs.success),
        "evaluations required": span(runs.evaluations_required),
        "median": "not reached" if np.isinf(median) else number(median, 4),
        "first hit": span(runs.first_hit),
    }


def bound_ratios(runs: pd.DataFrame) -> pd.Series:
    return runs.relative_bound / runs.relative_regret.clip(lower=1e-16)


def batch_pairs(runs: pd.DataFrame) -> pd.DataFrame:
    """Each batched run, beside the run of the same seed that took one point at a time."""
    keys = ["variables", "initial", "method", "seed"]
    return runs[runs.batch > 1].merge(runs[runs.batch == 1], on=keys, suffixes=("", "_alone"))


def concept_error(runs: pd.DataFrame) -> float:
    if runs.equilibrium.iloc[0] == "mixed":
        return float(runs.relative_regret.median())
    return float(np.median(runs.errors.tolist(), axis=0).max())
