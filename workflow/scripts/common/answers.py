"""What the runs of a user's study found, and how that varies with the seed."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

import nashbo
from nashbo.experiments import METHODS

_MOST_ROWS = 60


def _to_scatter(value: float, scatter: float) -> str:
    """With the digits that the seeds agree on, and one more."""
    if pd.isna(value) or not scatter > 0:
        return "" if pd.isna(value) else f"{value:.10g}"
    places = min(1 - math.floor(math.log10(scatter)), 15)
    return f"{round(value, places) + 0.0:.10g}"


def _numbers(results: list[nashbo.Result]) -> list[list[str]]:
    """Each variable, cost and output: its median over the seeds, and their range."""
    values = pd.DataFrame([result.intervals.value for result in results])
    widths = pd.DataFrame([r.intervals.high - r.intervals.low for r in results]).median()
    rows = [["quantity", "median over the seeds", "lowest", "highest", "width of a 95% interval"]]
    for name, own in values.items():
        scatter = max(own.max() - own.min(), 0 if pd.isna(widths[name]) else widths[name])
        cells = [_to_scatter(value, scatter) for value in (own.median(), own.min(), own.max())]
        rows.append([str(name), *cells, "" if pd.isna(widths[name]) else f"{widths[name]:.1g}"])
    return rows


def _choices(results: list[nashbo.Result]) -> list[list[str]]:
    """Each variable whose values are text, with how many seeds took each."""
    lasts = pd.DataFrame([result.trace.iloc[-1] for result in results]).infer_objects()
    return [
        [str(name), ", ".join(f"{k} ({n})" for k, n in own.value_counts().items()), "", "", ""]
        for name, own in lasts.select_dtypes(exclude="number").items()
    ]


def answers(runs: pd.DataFrame, folder: Path) -> list[dict[str, Any]]:
    """For each method of each experiment that has no role in the paper or a benchmark."""
    found = []
    for (name, method), own in runs[runs.role.isna()].groupby(["experiment", "method"], sort=False):
        places = [Path("runs", str(name), str(method), f"seed{seed}") for seed in own.seed]
        results = [nashbo.load(folder / place) for place in places]
        rows, links = [*_numbers(results), *_choices(results)], []
        for seed, place, result in zip(own.seed, places, results, strict=True):
            file = "report.html" if (folder / place / "report.html").exists() else "result.json"
            links.append({"seed": seed, "path": (place / file).as_posix(), "result": result})
        found.append(
            {
                "title": f"{name}, by {METHODS[str(method)]}",
                "rows": rows[: 1 + _MOST_ROWS],
                "left_out": max(len(rows) - 1 - _MOST_ROWS, 0),
                "is_sweep": results[0].sweep is not None,
                "runs": links,
            }
        )
    return found
