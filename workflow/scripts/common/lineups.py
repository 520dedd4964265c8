"""For each of the paper's problems and methods: its figure, its method run here, and nashbo's."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from common import paper
from common.summaries import number, share, span
from nashbo.experiments import METHODS

_AS_PUBLISHED = {"pe": "pe", "sur": "sur", "fixed_point": "paper_fixed_point"}
BASELINE = "quasi_newton"  # which the paper does not try
_PROBLEMS = {
    "p1": "P1",
    "differential": "Differential game, d = {}",
    "differential_guess": "Differential game, d = {}, guessed effort",
    "annulus": "Annulus",
    "annulus_noiseless": "Annulus without noise",
}
GUESS = "differential_guess"


@dataclass(frozen=True)
class Lineup:
    role: str
    variables: int
    method: str  # pe, sur, fixed_point or the baseline
    here: pd.DataFrame  # the runs of the paper's method
    best: pd.DataFrame  # the runs of nashbo's best way on the same problem

    @property
    def problem(self) -> str:
        return _PROBLEMS[self.role].format(self.variables)

    @property
    def reported(self) -> tuple[int, ...]:
        """The least and the most evaluations in the paper, if it gives them."""
        is_given = self.role in ("p1", "differential", "differential_guess")
        return paper.EVALUATIONS.get((self.variables, self.method), ()) if is_given else ()

    @property
    def best_name(self) -> str:
        if self.best.empty:
            return ""
        names = {"regret": "regret, no grid", "fixed_point": "tuned fixed point"}
        return names.get(self.best.method.iloc[0], f"{METHODS[self.method]}, own model")


def title(run: pd.Series) -> str:
    """A run's problem in words, or else the name that its config gives it."""
    role = str(run.role)
    if (problem := _PROBLEMS.get(role.removesuffix("_continuous"))) is None:
        return str(run.experiment)
    way = "" if run.surrogate == "paper" else ", nashbo's own model"
    return problem.format(run.variables) + (way if role in _PROBLEMS else ", no grid")


def evaluations(runs: pd.DataFrame) -> pd.Series:
    """The count for each run, and infinity for a failure. A fixed point's every call counts."""
    counts = runs.evaluations_required.mask(
        runs.method.str.endswith("fixed_point"), runs.evaluations
    )
    return counts.where(runs.evaluations_required.notna(), np.inf)


def median(runs: pd.DataFrame) -> float:
    return float(evaluations(runs).median())


def saving(baseline: pd.DataFrame, searches: pd.DataFrame) -> str:
    """The ratio of their medians. It is a bound if that of the searches is beyond their budget."""
    if np.isfinite(calls := median(searches)):
        return number(median(baseline) / calls)
    least = evaluations(searches).clip(upper=searches.evaluations + 1).median()
    return f"at most {number(median(baseline) / least, 3)}"


def _after(runs: pd.DataFrame, unit: str = "") -> str:
    if not runs.success.any():
        return ""
    counts, middle = evaluations(runs), median(runs)
    ends = span(counts[np.isfinite(counts)], 5)
    has_median = "–" in ends and middle < np.inf
    return f", after {ends}{unit}" + f" (median {number(middle, 5)})" * has_median


def outcome(runs: pd.DataFrame) -> str:
    """As in 4/5, after 9–12 (median 10)."""
    return share(runs.success) + _after(runs)


def outcome_in_words(runs: pd.DataFrame) -> str:
    """As in It succeeds in 4 of 5 runs, after 9–12 calls (median 10)."""
    return f"It succeeds in {runs.success.sum()} of {len(runs)} runs{_after(runs, ' calls')}."


def lineups(runs: pd.DataFrame) -> Iterator[Lineup]:
    for (role, variables), own in runs.groupby(["role", "variables"], sort=False):
        if role not in _PROBLEMS:
            continue
        gridless = runs[(runs.role == f"{role}_continuous") & (runs.variables == variables)]
        for method, published in _AS_PUBLISHED.items():
            is_papers = (own.surrogate == "paper") | (method == "fixed_point")
            here = own[(own.method == published) & is_papers]
            best = own[(own.method == method) & ~own.index.isin(here.index)]
            if len(here) or len(best):
                use_gridless = len(gridless) and method != "fixed_point"
                yield Lineup(role, variables, method, here, gridless if use_gridless else best)
        if len(baseline := own[own.method == BASELINE]):
            yield Lineup(role, variables, BASELINE, baseline, baseline[:0])


def side_by_side(lineup: Lineup, reported: str) -> dict[str, str]:
    """A row of a table. Regret is the median in the continuous game."""
    return {
        "method": METHODS[lineup.method],
        "the paper": "not tried" if lineup.method == BASELINE else reported,
        "its method here": outcome(lineup.here),
        "regret": number(lineup.here.regret.median()),
        "nashbo's best way": lineup.best_name,
        "its result": outcome(lineup.best),
        "its regret": number(lineup.best.regret.median()),
    }
