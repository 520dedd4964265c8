"""`nashbo compare`: a rerun of the workflow, beside the published one."""

import textwrap
from collections import Counter
from dataclasses import astuple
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
from nashbo.frontend.cli.describing import LINE_WIDTH, aligned
from nashbo.frontend.report.wording import printable

Runs = dict[str, pd.DataFrame]  # by experiment and method


def _grouped_runs(folder: Path) -> Runs:
    groups = read_table(folder).groupby(["experiment", "method"], sort=False)
    return {" ".join(map(printable, key)): runs for key, runs in groups}


def _print_each(names: list[str], old: Runs, new: Runs) -> list[str]:
    """Print what has changed in each experiment and method, and return every verdict."""
    rows = [["runs", "measure", "published", "rerun", "verdict"]]
    verdicts = []
    for name in names:
        measures = list(agreements(old[name], new[name]))
        verdicts += [measure.verdict for measure in measures]
        changed = [[name, *astuple(measure)] for measure in measures if measure.verdict != SAME]
        rows += changed or [[name, "all", "", "", SAME]]
    print(*aligned(rows), "", sep="\n")
    return verdicts


def _print_trends(names: list[str], old: Runs, new: Runs) -> list[str]:
    """Print each method's change over all its games, and the games in which the method got worse.
    Return every verdict."""
    before, after = (pd.concat(runs[name] for name in names) for runs in (old, new))
    rows = [["over all games", "measure", "published", "rerun", "verdict", "better", "worse"]]
    verdicts = []
    worse_lines = []
    for method, published in before.groupby("method", sort=False):
        for trend in trends(published, after[after.method == method]):
            counts = (str(len(games)) for games in (trend.better, trend.worse))
            rows.append([printable(method), *astuple(trend.overall), *counts])
            verdicts.append(trend.overall.verdict)
            if games := ", ".join(map(printable, trend.worse)):
                line = f"Worse in {trend.overall.measure}, for {printable(method)}: {games}."
                worse_lines.append(textwrap.fill(line, LINE_WIDTH, subsequent_indent="  "))
    if verdicts:
        print(*aligned(rows), "", sep="\n")
    if worse_lines:
        print(*worse_lines, "", sep="\n")
    return verdicts


def compare_results(rerun: Path, published: Path | None) -> bool:
    """Print the comparison, and return whether nothing differs."""
    published = published or rerun.absolute().parent / "published" / rerun.absolute().name
    new, old = _grouped_runs(rerun), _grouped_runs(published)
    if not (shared := [name for name in old if name in new]):
        raise NashboError(
            f"{rerun} and {published} have no experiment in common. Name results of one config."
        )
    held_out = [name for name in shared if new[name].held_out.any()]
    not_held_out = [name for name in shared if name not in held_out]
    tally = Counter[str]()
    for heading, names in (("Held-out games", held_out), ("The other games", not_held_out)):
        if names:
            if held_out:
                print(f"{heading}:")
            tally.update(_print_each(names, old, new) + _print_trends(names, old, new))
    for heading, runs in (("Not rerun", old), ("Not published", new)):
        if alone := [name for name in runs if name not in shared]:
            print(f"{heading}: {', '.join(alone)}.")
    untold = f" {tally[TOO_FEW]} have too few seeds to tell." if tally[TOO_FEW] else ""
    print(
        f"Of {tally.total()} measures, {tally[SAME]} are the same, {tally[AGREES]} agree within "
        f"the scatter of seeds, and {tally[DIFFERS]} differ.{untold}"
    )
    if tally[DIFFERS]:
        print("Chance alone makes up to 1 in 100 differ. A cell is the median, with the range.")
    return not tally[DIFFERS]
