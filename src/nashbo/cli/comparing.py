"""`nashbo compare`: a rerun of the workflow, beside the published one."""

from collections import Counter
from pathlib import Path

from nashbo.base.errors import NashboError
from nashbo.cli.agreement import AGREES, DIFFERS, SAME, TOO_FEW, agreements, read_table
from nashbo.cli.describing import aligned
from nashbo.report.wording import printable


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
    rows, tally = [["runs", "measure", "published", "rerun", "verdict"]], Counter[str]()
    for name in shared:
        measures = list(agreements(old[name], new[name]))
        tally.update(measure.verdict for measure in measures)
        changed = [[name, *vars(m).values()] for m in measures if m.verdict != SAME]
        rows += changed or [[name, "all", "", "", SAME]]
    print(*aligned(rows), "", sep="\n")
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
