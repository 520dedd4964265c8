"""The paper's claims, each judged by a fixed rule on as many runs of its method as it made.

docs/paper.md states the rules. Where the paper gives no number, there is evidence and no verdict.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from common import causes, gpgame, paper
from common.lineups import BASELINE, GUESS, Lineup, lineups, median, outcome_in_words, saving
from common.summaries import number, span
from nashbo.experiments import METHODS

REPRODUCED, NOT_REPRODUCED = "reproduced", "not reproduced"
NO_NUMBER, TOO_FEW = "evidence only", "too few runs"


@dataclass(frozen=True)
class Claim:
    statement: str
    evidence: str
    verdict: str
    cause: str = ""  # of a failure
    gpgame: str = ""  # whether it does any better, after a failure
    guess: "Claim | None" = None  # the same claim, judged on the game with the guessed effort


def _judged(
    runs: pd.DataFrame, statement: str, evidence: str, holds: object, cause: str, peer: str
) -> Claim:
    if len(runs) < paper.RUNS:
        return Claim(statement, evidence, TOO_FEW)
    if holds:
        return Claim(statement, evidence, REPRODUCED)
    return Claim(statement, evidence, NOT_REPRODUCED, cause, peer)


def _search_count(lineup: Lineup) -> Claim:
    runs, reported = lineup.here, lineup.reported
    return _judged(
        runs,
        f"{lineup.problem}: {METHODS[lineup.method]} succeeds after {span(reported)} evaluations.",
        outcome_in_words(runs),
        runs.success.all() and median(runs) <= max(reported),
        causes.slow_search(runs, max(reported)),
        gpgame.search(lineup),
    )


def _fixed_point_on_p1(lineup: Lineup) -> Iterator[Claim]:
    runs, reported = lineup.here, lineup.reported
    yield _judged(
        runs,
        f"P1: the fixed point takes {span(reported)} evaluations.",
        f"{outcome_in_words(runs)} All runs stop after {span(runs.evaluations)}.",
        runs.evaluations.median() >= min(reported),
        causes.QUICK_FIXED_POINT,
        gpgame.NO_FIXED_POINT,
    )
    trapped = runs.x.map(lambda x: np.allclose(x, paper.P1_CORNER, atol=0.01))
    yield _judged(
        runs,
        "P1: the fixed point sometimes ends in a corner that is no equilibrium.",
        f"It ends at {paper.P1_CORNER} in {trapped.sum()} of {len(runs)} runs.",
        trapped.any(),
        causes.NO_CORNER,
        gpgame.NO_FIXED_POINT,
    )


def _lead(baseline: Lineup, searches: pd.DataFrame) -> Claim:
    factor, runs = paper.LEADS[baseline.variables], baseline.here
    ratio = runs.evaluations.median() / median(searches)
    return _judged(
        runs,
        f"{baseline.problem}: the fixed point is over {factor} times as costly.",
        f"{outcome_in_words(runs)} That is {saving(runs, searches)} times the searches' median.",
        ratio > factor,
        causes.small_lead(runs, searches, baseline.variables),
        gpgame.NO_FIXED_POINT,
    )


def _one_point(problem: str, searches: pd.DataFrame) -> Claim:
    grids = searches.drop_duplicates("seed")
    return _judged(
        grids,
        f"{problem}: all runs reach the same point.",
        f"The grids have {span(grids.grid_equilibria)} equilibria each. Off the grid, the "
        f"estimates' regret is {span(searches.regret)}.",
        (grids.grid_equilibria == 1).all(),
        causes.MANY_EQUILIBRIA,
        gpgame.SAME_GRIDS,
    )


def _annulus(lineup: Lineup) -> Iterator[Claim]:
    runs, calls = lineup.here, paper.ANNULUS_SETTLED_BY
    if lineup.role == "annulus_noiseless":
        yield Claim(
            f"Annulus, no noise: the fixed point takes about {paper.ANNULUS_FIXED_POINT} calls.",
            f"After {span(runs.evaluations)} calls, its regret is {span(runs.regret)}.",
            NO_NUMBER,
        )
    elif lineup.method == "sur":
        early = runs.curve.map(
            lambda curve: max(min(curve, key=lambda s: abs(s["evaluations"] - calls))["costs"])
        )
        yield Claim(
            f"Annulus: the costs are near (0, 0) after {calls} calls.",
            f"The larger cost is {span(early)} then, and {span(runs.costs.map(max))} at the end, "
            f"when the estimate is an equilibrium of the grid in {runs.success.sum()} of "
            f"{len(runs)} runs.",
            NO_NUMBER,
        )


def _times(searches: list[Lineup]) -> Iterator[Claim]:
    runs = pd.concat(lineup.here for lineup in searches)
    seconds = runs.groupby(["role", "variables", "method"]).seconds_per_iteration.mean().unstack()
    if {"pe", "sur"} <= set(seconds) and len(factors := (seconds.sur / seconds.pe).dropna()):
        yield _judged(
            runs.drop_duplicates("seed"),
            "An iteration of P_E takes less time than one of SUR, on every problem.",
            f"SUR takes {span(factors)} times as long.",
            (factors > 1).all(),
            causes.SHARED_WORK,
            gpgame.NOT_TIMED,
        )


def _as_published(runs: pd.DataFrame) -> list[Lineup]:
    """With as many runs as the paper made."""
    made = (lineup for lineup in lineups(runs) if len(lineup.here))
    return [replace(lineup, here=lineup.here.nsmallest(paper.RUNS, "seed")) for lineup in made]


def _searches(published: list[Lineup], problem: str | None = None) -> list[Lineup]:
    return [s for s in published if s.method in ("pe", "sur") and problem in (None, s.problem)]


def _claims(published: list[Lineup]) -> Iterator[Claim]:
    for lineup in (lineup for lineup in published if lineup.method != BASELINE):
        peers = _searches(published, lineup.problem)
        if lineup.role.startswith("annulus"):
            yield from _annulus(lineup)
        elif lineup.method != "fixed_point":
            yield _search_count(lineup)
            if lineup.role == "differential" and lineup is peers[-1]:
                yield _one_point(lineup.problem, pd.concat(peer.here for peer in peers))
        elif lineup.role == "p1":
            yield from _fixed_point_on_p1(lineup)
        elif peers:
            yield _lead(lineup, pd.concat(peer.here for peer in peers))


def paper_claims(runs: pd.DataFrame) -> Iterator[Claim]:
    """The guessed effort is judged by the same rules, but changes no verdict."""
    printed = _as_published(runs[runs.role != GUESS])
    guessed = _as_published(runs[runs.role == GUESS].assign(role="differential"))
    guesses = {claim.statement: claim for claim in _claims(guessed)}
    yield from (replace(claim, guess=guesses.get(claim.statement)) for claim in _claims(printed))
    if searches := _searches(printed):
        yield from _times(searches)


def savings(runs: pd.DataFrame) -> Iterator[dict[str, str]]:
    """For each differential game, how many times the searches' calls each local method needs."""
    published = _as_published(runs[runs.role.isin(["differential", GUESS])])
    for problem in dict.fromkeys(lineup.problem for lineup in _searches(published)):
        own = {lineup.method: lineup for lineup in published if lineup.problem == problem}
        if {"fixed_point", BASELINE} <= set(own):
            searches = pd.concat(search.here for search in _searches(published, problem))
            yield {
                "game": problem,
                "the searches' median calls": number(median(searches), 4),
                "saving claimed": f"over {paper.LEADS[own[BASELINE].variables]}",
                "over the fixed point": saving(own["fixed_point"].here, searches),
                "quasi-Newton's calls": number(median(own[BASELINE].here), 4),
                "over quasi-Newton": saving(own[BASELINE].here, searches),
            }
