"""Why a claim of the paper fails, in one sentence."""

import pandas as pd

from common import paper
from common.lineups import median
from common.summaries import number, span

QUICK_FIXED_POINT = (
    "A run that ends in the corner stops early, and the paper does not state its tolerances."
)
NO_CORNER = "Which starts lead to the corner depends on the inner solver, which the paper omits."
MANY_EQUILIBRIA = (
    "With the cost as printed, 17 actions each are so few that many profiles are stable."
)
SHARED_WORK = "The fit and the subsets, which both methods need, outweigh SUR's criterion here."


def slow_search(runs: pd.DataFrame, most: int) -> str:
    first_hit = runs.first_hit.fillna(float("inf")).median()
    if first_hit <= most:
        return (
            f"The estimate meets an equilibrium in time, at a median of {first_hit:g} evaluations, "
            "but leaves it again while the model is unsure."
        )
    return f"After {most} evaluations the paper's model is still too rough to place an equilibrium."


def small_lead(baseline: pd.DataFrame, searches: pd.DataFrame, variables: int) -> str:
    reported = paper.EVALUATIONS[variables, "fixed_point"]
    if baseline.evaluations.median() < min(reported):
        return (
            f"The fixed point stops short of the paper's {span(reported)} calls, which rest on a "
            "relaxation and tolerances that the paper does not state."
        )
    if (calls := median(searches)) == float("inf"):
        return "Half or more of the searches do not succeed within the paper's budget."
    return f"The searches take longer than in the paper: a median of {number(calls, 4)}."
