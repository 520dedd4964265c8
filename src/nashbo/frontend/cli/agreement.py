"""Whether two sets of runs agree, within the scatter of their seeds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import binomtest, fisher_exact, mannwhitneyu

from nashbo.base.errors import NashboError, quote
from nashbo.base.number_text import parse_with_mark
from nashbo.run.storage.csv_table import CsvTable, in_any_encoding

SAME, AGREES, DIFFERS, TOO_FEW = "same", "agrees", "DIFFERS", "too few seeds"
LEVEL = 0.01  # the significance level of every test
_ROUNDING = 1e-9  # a relative regret below this is rounding, which no two machines share
_SAME_DIGITS = 1e-4  # values this close, relatively, differ only by rounding
_KEYS = ["experiment", "method"]
_NUMBERS = ["evaluations", "evaluations_required", "regret", "relative_regret"]
_FLAGS = ["success", "covered"]
_LATER_FLAGS = ["past_tolerance", "held_out"]  # which an older table may lack
_FLAG_VALUES = {"true": 1.0, "false": 0.0, "": np.nan}
_MORE_IS_BETTER = ("success", "bound holds", "found")


@dataclass(frozen=True)
class Agreement:
    measure: str
    published: str
    rerun: str
    verdict: str


@dataclass(frozen=True)
class Trend:
    """A measure over many games, with the games in which the rerun did better and worse."""

    overall: Agreement
    better: list[str]
    worse: list[str]


def read_table(folder: Path) -> pd.DataFrame:
    """Return the table of runs in a workflow's folder of results."""
    path = folder / "tables" / "runs.csv"
    if not path.is_file():
        raise NashboError(
            f"{folder} has no tables/runs.csv. Give a folder that the workflow has filled, such as "
            "results/paper. `snakemake publish` keeps a copy of one in results/published."
        )
    return in_any_encoding(path, lambda text: _parse_runs(path, text))


def _parse_runs(path: Path, text: str) -> pd.DataFrame:
    """Return runs.csv as a table. A flag becomes 1 or 0, and a blank number or flag NaN."""
    words, numbers = [*_KEYS, "status"], [*_NUMBERS, *_FLAGS]
    table = CsvTable(path, text, [[name] for name in (*words, *numbers)])
    columns = {name: table.column([name]) for name in (*words, *numbers, *_LATER_FLAGS)}
    runs = pd.DataFrame({name: table.cells(k) for name, k in columns.items() if k is not None})
    present = [name for name in (*numbers, *_LATER_FLAGS) if name in runs]
    decimal = table.decimal_mark([k for name in present if (k := columns[name]) is not None])

    def number(name: str, cell: str) -> float:
        value = _FLAG_VALUES.get(cell.lower(), parse_with_mark(cell, decimal))
        if value is None:
            raise NashboError(
                f"{path}: {quote(cell)} in column {name} is no number. Let the workflow write it "
                "again."
            )
        return value

    for name in present:
        runs[name] = np.array([number(name, cell) for cell in runs[name]], float)
    return runs.reindex(columns=list(columns))


def _measures(runs: pd.DataFrame) -> dict[str, pd.Series]:
    """Return each measure's value in the runs that have one. A rate's values are Boolean. A run
    that failed counts as requiring infinitely many evaluations."""
    return {
        "success": runs.success.dropna().astype(bool),
        "evaluations required": runs.evaluations_required.fillna(np.inf)[runs.success.notna()],
        "evaluations": runs.evaluations.dropna(),
        "regret": runs.regret.mask(runs.relative_regret < _ROUNDING, 0.0).dropna(),
        "bound holds": runs.covered.dropna().astype(bool),
        "found": runs.status == "found",
    }


def _shown(values: pd.Series) -> str:
    """Return a rate as "successes/runs", and any other measure as its median and range."""
    if values.empty:
        return "not scored"
    if values.dtype == bool:
        return f"{values.sum()}/{len(values)}"
    low, middle, high = (
        f"{value:.{5 if value >= 100 else 3}g}".replace("inf", "never")
        for value in (values.min(), values.median(), values.max())
    )
    return middle if low == high else f"{middle} ({low} to {high})"


def _ranks(a: pd.Series, b: pd.Series) -> list[pd.Series]:
    """Return each sample's ranks in the pooled sample. Values equal but for rounding tie."""
    levels = np.unique(np.concatenate([a, b]))
    ranks = np.cumsum([0, *~np.isclose(levels[1:], levels[:-1], rtol=_SAME_DIGITS, atol=0)])
    return [pd.Series(ranks[np.searchsorted(levels, sample)]) for sample in (a, b)]


def _verdict(a: pd.Series, b: pd.Series) -> str:
    """Return whether samples differ, by Fisher's exact test for a rate, else by Mann-Whitney."""
    if not len(a) or not len(b):
        return DIFFERS
    if a.dtype != bool:
        a, b = _ranks(a, b)
    if sorted(a) == sorted(b):
        return SAME
    if 2 / math.comb(len(a) + len(b), len(a)) >= LEVEL:  # not even disjoint values would differ
        return TOO_FEW
    if a.dtype == bool:
        probability = fisher_exact([[sample.sum(), (~sample).sum()] for sample in (a, b)]).pvalue
    else:
        # Ties would bring in the normal approximation, which five runs each cannot take below 1%.
        is_apart = a.max() < b.min() or b.max() < a.min()
        probability = 0.0 if is_apart else mannwhitneyu(a, b).pvalue
    return DIFFERS if probability < LEVEL else AGREES


def agreements(published: pd.DataFrame, rerun: pd.DataFrame) -> Iterator[Agreement]:
    """Yield a comparison for each measure, given the runs of one experiment and method."""
    for (name, a), b in zip(_measures(published).items(), _measures(rerun).values(), strict=True):
        if len(a) or len(b):
            yield Agreement(name, _shown(a), _shown(b), _verdict(a, b))


def trends(published: pd.DataFrame, rerun: pd.DataFrame) -> Iterator[Trend]:
    """Yield a comparison for each measure, given the runs of one method on the same games.

    Each is a sign test on the games' rates or medians, since many games show a change that a few
    seeds of each cannot. Nothing is yielded if the games are too few for the test to reject.
    """
    if 2 / 2 ** published.experiment.nunique() >= LEVEL:
        return
    before, after = (
        _measures(runs) | {"false found": runs.past_tolerance.dropna().astype(bool)}
        for runs in (published.set_index("experiment"), rerun.set_index("experiment"))
    )
    for name, a in before.items():
        b = after[name]
        summary = "mean" if a.dtype == bool else "median"
        old, new = (sample.groupby(level=0, sort=False).agg(summary) for sample in (a, b))
        old, new = old.align(new, join="inner")
        is_changed = ~np.isclose(old, new, rtol=_SAME_DIGITS, atol=0)
        is_better = (new > old) == (name in _MORE_IS_BETTER)
        better, worse = (list(old.index[is_changed & side]) for side in (is_better, ~is_better))
        verdict = SAME
        if changed := len(better) + len(worse):
            verdict = DIFFERS if binomtest(len(worse), changed).pvalue < LEVEL else AGREES
        if len(old):
            yield Trend(Agreement(name, _shown(a), _shown(b), verdict), better, worse)
