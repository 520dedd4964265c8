"""The figures of docs/speed.md and docs/clusters.md."""

from benchmarks.manual.published import cells, markdown, number, span, stored
from benchmarks.storing import PUBLISHED

_PROBLEMS = {"p1": "P1", "d8": "d = 8", "d16": "d = 16"}
_SIZES = {
    "annulus": "SUR on a million profiles",
    "annulus_profiles": "SUR on ten million",
    "annulus_points": "SUR on a million, with many points",
    "ten_players": "SUR with ten players",
    "d16_regret": "`regret` with 16 variables",
    "climate": "`regret` with 30 variables",
    "climate_100": "`regret` with 100 variables",
}


def beside_gpgame() -> str:
    cases = cells("speed", "speed").query("ratio != ''")
    rows = [
        (f"{_PROBLEMS[row.case.split('_')[0]]}, {row.method}", row.mean, row.GPGame, row.ratio)
        for row in cases.itertuples()
    ]
    return markdown(("Case", "nashbo", "GPGame 1.2.1", "Ratio"), rows)


def scale() -> str:
    cases = cells("speed", "speed").set_index("case")
    rows = [
        (label, case.points, number(float(case["mean"])), case["peak MB"])
        for name, label in _SIZES.items()
        if name in cases.index
        for case in [cases.loc[name]]
    ]
    return markdown(("Case", "Points evaluated", "Seconds to choose a call", "Peak MB"), rows)


def workers() -> str:
    own = stored(PUBLISHED / "workers.json")
    return (
        f"With eight calls at once whose times vary tenfold, `workers` reaches the answer in "
        f"{span(own['time ratio'])} of the time of `batch`, on {len(own)} games under a simulated "
        "clock (`python -m benchmarks.workers simulated 5`)."
    )
