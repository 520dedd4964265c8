"""Summing up scored runs, for the cells of a table."""

from collections.abc import Iterable

import numpy as np
import pandas as pd


def number(value: float, digits: int = 2) -> str:
    if pd.isna(value):
        return ""
    if np.isinf(value):
        return "not reached"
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
    return {
        "success": share(runs.success),
        "evaluations required": span(runs.evaluations_required),
        "median evaluations": number(median_required(runs), 4),
        "first hit": span(runs.first_hit),
    }


def bound_ratios(runs: pd.DataFrame) -> pd.Series:
    """An exact answer has no regret, and so no ratio."""
    inexact = runs[runs.relative_regret > 0]
    return inexact.relative_bound / inexact.relative_regret


def relative_regret_after(runs: pd.DataFrame, calls: int) -> pd.Series:
    """Of each run's last judged estimate that rests on no more than so many calls."""
    within = (
        [s["relative_regret"] for s in own if s["evaluations"] <= calls] for own in runs.curve
    )
    return pd.Series([steps[-1] if steps else None for steps in within], runs.index, float)


def batch_pairs(runs: pd.DataFrame) -> pd.DataFrame:
    """Each batched run, beside the run of the same seed that took one point at a time."""
    keys = ["variables", "initial", "method", "seed"]
    return runs[runs.batch > 1].merge(runs[runs.batch == 1], on=keys, suffixes=("", "_alone"))


def concept_error(runs: pd.DataFrame) -> float:
    if runs.equilibrium.iloc[0] == "mixed":
        return float(runs.relative_regret.median())
    return float(np.median(runs.errors.tolist(), axis=0).max())
