"""`nashbo compare`: a rerun of the workflow, beside the published one."""

import textwrap
from collections import Counter
from pathlib import Path

import pandas as pd

from nashbo.base.errors import NashboError
from nashbo.frontend.cli.agreement import (
    AGREES,
    DIFFERS,
    SAME,
    TOO_FEW,
    agreements,
    read_table,
    trends,
)
from nashbo.frontend.cli.describing import aligned
from nashbo.frontend.report.wording import printable

Runs = dict[str, pd.DataFrame]  # by experiment and method


def _print_each(names: list[str], old: Runs, new: Runs) -> list[str]:
    """Print what has changed in each experiment and method, and return every verdict."""
    rows, verdicts = [["runs", "measure", "published", "rerun", "verdict"]], list[str]()
    for name in names:
        measures = list(agreements(old[name], new[name]))
        verdicts += [measure.verdict for measure in measures]
        changed = [[name, *vars(m).values()] for m in measures if m.verdict != SAME]
        rows += changed or [[name, "all", "", "", SAME]]
    print(*aligned(rows), "", sep="\n")
    return verdicts


def _print_trends(names: list[str], old: Runs, new: Runs) -> list[str]:
    """The same for each method over all its games, with the games in which it got worse."""
    before, after = (pd.concat(runs[name] for name in names) for runs in (old, new))
    rows = [["over all games", "measure", "published", "rerun", "verdict", "better", "worse"]]
    verdicts, losses = list[str](), list[str]()
    for method, own in before.groupby("method", sort=False):
        for trend in trends(own, after[after.method == method]):
            counts = (str(len(games)) for games in (trend.better, trend.worse))
            rows.append([printable(method), *vars(trend.overall).values(), *counts])
            verdicts.append(trend.overall.verdict)
            if games := ", ".join(map(printable, trend.worse)):
                line = f"Worse in {trend.overall.measure}, for {printable(method)}: {games}."
                losses.append(textwrap.fill(line, 96, subsequent_indent="  "))
    if verdicts:
        print(*aligned(rows), "", *losses, *[""] * bool(losses), sep="\n")
    return verdicts


def compare_results(rerun: Path, published: Path | None) -> bool:
    """Print the comparison, and return whether nothing differs."""
    published = published or rerun.absolute().parent / "published" / rerun.absolute().name
    new, old = (
        {
            " ".join(map(printable, key)): own
            for key, own in read_table(folder).groupby(["experiment", "method"], sort=False)
        }
        for folder in (rerun, published)
    )
    if not (shared := [name for name in old if name in new]):
        raise NashboError(
            f"{rerun} and {published} have no experiment in common. Name results of one config."
        )
    tally, held_out = Counter[str](), [name for name in shared if new[name].held_out.any()]
    for heading, names in (
        ("Held-out games", held_out),
        ("The other games", [name for name in shared if name not in held_out]),
    ):
        if names:
            print(f"{heading}:\n" * bool(held_out), end="")
            tally.update(_print_each(names, old, new) + _print_trends(names, old, new))
    for heading, runs in (("Not rerun", old), ("Not published", new)):
        if alone := [name for name in runs if name not in shared]:
            print(f"{heading}: {', '.join(alone)}.")
    untold = f" {tally[TOO_FEW]} have too few seeds to tell." * bool(tally[TOO_FEW])
    print(
        f"Of {tally.total()} measures, {tally[SAME]} are the same, {tally[AGREES]} agree within "
        f"the scatter of seeds, and {tally[DIFFERS]} differ.{untold}"
    )
    if tally[DIFFERS]:
        print("Chance alone makes up to 1 in 100 differ. A cell is the median, with the range.")
    return not tally[DIFFERS]
