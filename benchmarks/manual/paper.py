"""The figures of docs/paper.md."""

import re

import pandas as pd

from benchmarks.manual.published import cells, markdown, number, of, runs, span, stored
from benchmarks.storing import PUBLISHED

_REFERENCE = PUBLISHED.parents[1] / "workflow/reference"
_METHODS = {"pe": "P_E", "sur": "SUR"}
_PROBLEMS = {"p1": "P1", "differential_8": "d = 8", "differential_16": "d = 16"}


def verdicts() -> str:
    page = (PUBLISHED / "paper/report.html").read_text()
    counts = {kind: int(n) for n, kind in re.findall(r'(\d+) <span class="mark[^>]*>([^<]*)', page)}
    return (
        f"Of Picheny et al.'s {sum(counts.values())} claims, {counts['reproduced']} reproduce, "
        f"{counts['not reproduced']} do not, and {counts['evidence only']} give no number "
        "to judge by."
    )


def paper_calls() -> str:
    rows = pd.concat([cells("paper", "p1").assign(game="P1"), cells("paper", "differential")])
    rows = rows[~rows.game.str.contains("guessed")]
    columns = ["game", "method", "the paper", "its method here", "its result"]
    short = rows[columns].replace(
        {r"^5/5, after | \(median.*": "", r"(\d)/5": r"\1 of 5"}, regex=True
    )
    heads = "Problem", "Method", "The paper", "Its method here", "nashbo's best way"
    return markdown(heads, short.to_numpy())


def savings() -> str:
    table = cells("paper", "savings").replace("Differential game, ", "", regex=True)
    columns = ["game", "saving claimed", "over the fixed point", "over quasi-Newton"]
    return markdown(
        ("Game", "Saving claimed", "Over the fixed point", "Over quasi-Newton"),
        table[columns].to_numpy(),
    )


def annulus() -> str:
    row = cells("paper", "annulus").set_index("method").loc["SUR"]
    return (
        f"On the annulus, the larger of the two costs ends at {row['its method here']} under "
        f"SUR. Without a grid, `regret` brings it to {row['its result']}."
    )


def more_seeds() -> str:
    by_case = runs("extended").query("surrogate == 'paper'").groupby(["experiment", "method"])
    rows = [
        (_PROBLEMS[name], _METHODS[method], of(own.success), number(own.required.median()))
        for (name, method), own in sorted(by_case, key=lambda case: case[1].variables.iloc[0])
    ]
    return markdown(("Problem", "Method", "Runs that succeed", "Median calls"), rows)


def gpgame_iteration() -> str:
    own = stored(_REFERENCE / "gpgame_iteration.json")
    names = [name for name in (*_PROBLEMS, "annulus") if name in own.index]
    own = own.loc[names]

    def pair(first: str, second: str) -> list[str]:
        return [f"{number(a)} ({number(b)})" for a, b in zip(own[first], own[second], strict=True)]

    rows = [
        ["Gap in the log likelihood", *pair("likelihood_gap", "likelihood_gap_standardised")],
        ["Gap in the mean, in standard deviations", *pair("mean_gap_own", "mean_gap_given")],
        ["Gap in the standard deviation, as a share", *pair("sd_gap_own", "sd_gap_given")],
        ["Gap in P_E", *pair("pe_gap_own", "pe_gap_given")],
        ["Rank correlation of SUR", *pair("sur_agreement", "sur_agreement_when_pooled")],
        ["The same, of GPGame with itself", *map(number, own.sur_theirs_with_itself)],
        ["The same, of GPGame with other paths", *map(number, own.sur_theirs_on_other_paths)],
    ]
    return markdown(["Measure", *(_PROBLEMS.get(name, "Annulus") for name in names)], rows)


def _outcome(required: pd.Series) -> str:
    successes = required[required < float("inf")]
    if successes.empty:
        return "in none"
    return f"in {len(successes)} after {span(successes)} calls (median {successes.median():g})"


def gpgame_runs() -> str:
    theirs = stored(_REFERENCE / "gpgame_p1.json").astype({"required": float})
    ours = runs("extended").query("experiment == 'p1'")
    both = theirs.merge(ours, on=["method", "seed"], suffixes=("_theirs", "_ours"))
    return " ".join(
        f"From {len(own)} of our initial designs for P1, its {_METHODS[method]} succeeds "
        f"{_outcome(own.required_theirs)}, and ours {_outcome(own.required_ours)}."
        for method, own in both.groupby("method")
    )
