"""The paper's claims and nashbo's own targets, each with a verdict computed from the runs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from common import paper
from common.catalogue import CONTINUOUS_ROLES, PAPER_ROLES
from common.summaries import (
    batch_pairs,
    bound_ratios,
    concept_error,
    median_required,
    number,
    share,
    span,
)
from nashbo.experiments import METHODS

_FULL_SEEDS = 5


@dataclass(frozen=True)
class Claim:
    statement: str
    evidence: str
    holds: bool | None  # None where the runs are too few to tell


def _claim(runs: pd.DataFrame, statement: str, evidence: str, holds: object) -> Claim:
    return Claim(statement, evidence, bool(holds) if runs.seed.nunique() >= _FULL_SEEDS else None)


def _required(runs: pd.DataFrame) -> str:
    if not runs.success.any():
        return f"{share(runs.success)} succeed."
    median = median_required(runs)
    middle = f", median {number(median, 4)}" if np.isfinite(median) else ""
    counts = span(runs.evaluations_required)
    return f"{share(runs.success)} succeed, after {counts} evaluations{middle}."


def _counts(runs: pd.DataFrame, problem: str, variables: int) -> Iterator[Claim]:
    by_method = dict(list(runs.groupby("method", sort=False)))
    searches = runs[runs.method.isin(["pe", "sur"])]
    for method, own in searches.groupby("method", sort=False):
        most = paper.EVALUATIONS[variables, method][1]
        within = own.evaluations_required <= most
        evidence = f"{_required(own)} {share(within)} are within {most}."
        if (own.evaluations_required <= own.initial).all():
            evidence += " The initial design suffices: the quadratic trend is exact."
        statement = f"{problem}: {METHODS[method]} always succeeds within {most} evaluations."
        yield _claim(own, statement, evidence, within.all())
    if "fixed_point" in by_method and len(searches):
        baseline = by_method["fixed_point"]
        factor = {2: 10, 8: 60, 16: 20}[variables]
        ratio = baseline.evaluations_required.median() / median_required(searches)
        evidence = (
            f"{_required(baseline)} Over those, the median is {number(ratio)} times the grid "
            f"methods'. It runs on to {span(baseline[baseline.success].evaluations)}."
        )
        statement = f"{problem}: the fixed point is over {factor} times as costly."
        yield _claim(baseline, statement, evidence, ratio > factor)


def _p1(runs: pd.DataFrame) -> Iterator[Claim]:
    yield from _counts(runs, "P1", 2)
    if len(baseline := runs[runs.method == "fixed_point"]):
        trapped = baseline.x.map(lambda x: np.allclose(x, [10, 15], atol=0.01))
        statement = "P1: the fixed point sometimes ends at a false equilibrium in the corner."
        yield _claim(baseline, statement, f"{share(trapped)} end at (10, 15).", trapped.any())


def _differential(runs: pd.DataFrame, variables: int) -> Iterator[Claim]:
    problem = f"Differential game, d = {variables}"
    yield from _counts(runs, problem, variables)
    if len(grids := runs[runs.method != "fixed_point"]):
        ends = len(np.unique(np.round(runs.x.tolist(), 2), axis=0))
        evidence = (
            f"{len(runs)} runs end at {ends} different points. Each grid run lists "
            f"{span(grids.equilibria)} equilibria, and its regret off the grid is "
            f"{span(grids.regret)}."
        )
        yield _claim(runs, f"{problem}: all runs reach the same point.", evidence, ends == 1)


def _annulus(runs: pd.DataFrame) -> Iterator[Claim]:
    if len(sur := runs[(runs.role == "annulus") & (runs.method == "sur")]):
        final = sur.costs.map(max)
        early = sur.curve.map(
            lambda curve: max(
                min(curve, key=lambda s: abs(s["evaluations"] - paper.ANNULUS_SETTLED_BY))["costs"]
            )
        )
        evidence = (
            f"The larger cost is {span(early)} then, and {span(final)} at the end, when "
            f"{share(sur.success)} are true equilibria of their grids. Near is taken as under 1."
        )
        statement = (
            f"Annulus: every run is near the costs (0, 0) after {paper.ANNULUS_SETTLED_BY} calls."
        )
        yield _claim(sur, statement, evidence, (early < 1).all())
    if len(baseline := runs[runs.role == "annulus_noiseless"]):
        factor = median_required(baseline) / paper.ANNULUS_BUDGET
        statement = "Annulus: without noise, the fixed point takes about five times the budget."
        evidence = f"{_required(baseline)} About five is taken as 2.5 to 10."
        yield _claim(baseline, statement, evidence, 2.5 <= factor <= 10)


def paper_claims(runs: pd.DataFrame) -> Iterator[Claim]:
    if len(own := runs[runs.role == "p1"]):
        yield from _p1(own)
    for variables, own in runs[runs.role == "differential"].groupby("variables"):
        yield from _differential(own, variables)
    yield from _annulus(runs)
    timed = runs[runs.role.isin(PAPER_ROLES) & runs.method.isin(["pe", "sur"])]
    if timed.method.nunique() == 2:
        seconds = timed.pivot_table("seconds_per_iteration", "experiment", "method").dropna()
        factors = seconds.sur / seconds.pe
        statement = "An iteration of P_E takes less time than one of SUR, on every problem."
        yield _claim(
            timed, statement, f"SUR takes {span(factors)} times as long.", (factors > 1).all()
        )


def _continuous(runs: pd.DataFrame) -> Iterator[Claim]:
    for name, own in runs.groupby("experiment", sort=False):
        role, calls = own.role.iloc[0], own.evaluations.max()
        if role == "differential_continuous":
            statement = f"{name}: true regret is at most 0.001 after {calls} evaluations."
            yield _claim(own, statement, _required(own), (own.regret <= 1e-3).all())
        elif role == "annulus_continuous":
            worst = own.costs.map(max)
            statement = f"{name}: both noiseless costs are at most 0.05 after {calls} calls."
            yield _claim(own, statement, f"The larger is {span(worst)}.", (worst <= 0.05).all())
        elif role == "smooth":
            median = own.relative_regret.median()
            statement = f"{name}: median relative regret is at most 1e-5 after {calls} evaluations."
            yield _claim(own, statement, f"It is {number(median)}.", median <= 1e-5)
        elif role == "no_equilibrium":
            found = own.status == "found"
            statement = f"{name}, which has no pure equilibrium, is never reported as found."
            yield _claim(own, statement, f"{share(found)} are.", not found.any())
    if len(runs):
        evidence = (
            f"{share(runs.covered)}; the median ratio is {number(bound_ratios(runs).median())}."
        )
        holds = bool(runs.covered.mean() >= 0.9) if len(runs) >= 100 else None
        yield Claim("The bound covers the true regret in 90% of 100 runs or more.", evidence, holds)


def own_targets(runs: pd.DataFrame) -> Iterator[Claim]:
    for method, own in runs[(runs.role == "p1") & runs.method.isin(["pe", "sur"])].groupby(
        "method"
    ):
        most = 10 if method == "pe" else 12
        statement = f"P1: {METHODS[method]} always succeeds, with a median of at most {most}."
        yield _claim(
            own, statement, _required(own), own.success.all() and median_required(own) <= most
        )
    yield from _continuous(runs[runs.role.isin(CONTINUOUS_ROLES) & (runs.method == "regret")])
    for (name, method), pairs in batch_pairs(runs[runs.role == "batch"]).groupby(
        ["experiment", "method"]
    ):
        if len(long := pairs[~(pairs.rounds_required_alone < 4)]):
            alone, batched = (
                median_required(long, f"rounds_required{end}") for end in ("_alone", "")
            )
            statement = (
                f"{name}: batches halve the rounds of {METHODS[method]}, "
                "for every seed where it needs four or more."
            )
            halved = 2 * long.rounds_required <= long.rounds_required_alone.fillna(np.inf)
            evidence = f"{share(halved)} seeds are; the median falls from {alone:g} to {batched:g}."
            yield _claim(long, statement, evidence, halved.all())
    for name, own in runs[runs.role == "concept"].groupby("experiment", sort=False):
        most_error = 0.01 if own.equilibrium.iloc[0] == "mixed" else 0.02
        statement = (
            f"{name}: the error is at most {most_error} after {own.evaluations.max()} evaluations."
        )
        error = concept_error(own)
        yield _claim(own, statement, f"It is {number(error)}.", error <= most_error)
