"""The figures of docs/benchmark.md, and the README's headlines from them."""

from collections.abc import Iterator

import pandas as pd

from benchmarks.manual.published import caveat, markdown, number, of, runs, span, stored
from benchmarks.storing import PUBLISHED

_SMOOTH_SETS = "many_variables", "wakes", "large"
_SETS = "benchmark", *_SMOOTH_SETS, "hartmann", "local_minima", "concepts"
_FAMILIES = {
    "Small": ("smooth", "hard", "rough", "no_equilibrium"),
    "Small, stopped by a tolerance": ("stopped",),
    "Many variables": ("many_variables",),
    "Local minima": ("local_minima",),
    "Constraints": ("constrained",),
    "Identical players": ("roles",),
    "A leader": ("leader",),
    "Mixed play": ("mixed",),
    "Bargains and finite mixed play": ("concept", "target"),
}
# With real variables only, since among integers the true regret is often 0.
_NOISY = (
    *("noisy_p1", "noisy_saddle", "auction", "lossy_wall", "demand_shock"),
    *("clinics", "overage", "sampled_prices", "newsvendors"),
)


def _default_runs() -> pd.DataFrame:
    """By the default method, wherever the truth can judge the bound."""
    own = runs(*_SETS)
    is_default = (own.method == "regret") | own.role.isin(["concept", "target"])
    return own[is_default & own.covered.notna()]


def _held_out_first(own: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    yield ", held out", own[own.held_out]
    yield "", own[~own.held_out]


def _false_claims(own: pd.DataFrame) -> str:
    return of(own.past_tolerance[own.status == "found"])


def bounds() -> str:
    rows = [
        (
            family + mark,
            of(own.covered),
            number(own.relative_bound.median()),
            number(own.relative_regret.median()),
            _false_claims(own),
        )
        for mark, part in _held_out_first(_default_runs())
        for family, roles in _FAMILIES.items()
        if len(own := part[part.role.isin(roles)])
    ]
    heads = (
        "Games",
        "Bound held",
        "Median relative bound",
        "Median relative regret",
        "False `found`",
    )
    return markdown(heads, rows) + caveat(*_SETS)


def bounds_under_noise() -> str:
    everything = _default_runs()
    noisy = everything[everything.experiment.isin(_NOISY)]
    sentences = [
        f"On {len(ratios)} {'held-out' if mark else 'other'} noisy games in real variables, the "
        f"bound held in {of(own.covered)} runs, and its median was {span(ratios)} times the regret."
        for mark, own in _held_out_first(noisy.eval("ratio = relative_bound / relative_regret"))
        if len(ratios := own.groupby("experiment").ratio.median())
    ]
    worst = everything.covered.eq(True).groupby(everything.experiment).mean().idxmin()
    return (
        f"{' '.join(sentences)} Of all games, it held least often on "
        f"`{worst}`, in {of(everything.covered[everything.experiment == worst])} runs."
    )


def small_games() -> str:
    own = runs("benchmark").replace({"role": {"hard": "rough"}})
    medians = own.groupby(["held_out", "role", "experiment", "method"]).relative_regret.median()
    rows = [
        (
            label + mark,
            len(games),
            *(number(games[m].median()) for m in ("regret", "ucb_pne", "random")),
        )
        for held_out, mark in ((True, ", held out"), (False, ""))
        for role, label in (("smooth", "Smooth"), ("rough", "Rough or noisy"))
        if (held_out, role) in medians.index and len(games := medians[held_out, role].unstack())
    ]
    return markdown(("Games", "Count", "`regret`", "UCB-PNE", "Random search"), rows)


def _calls() -> pd.DataFrame:
    own = runs(*_SMOOTH_SETS).query("role == 'many_variables'")
    keys = ["held_out", "experiment", "variables", "method"]
    medians = own.groupby(keys, sort=False).required.median().unstack().dropna().reset_index()
    return medians.sort_values(["held_out", "variables"], ascending=[False, True])


def many_variables() -> str:
    rows = [
        (
            f"`{game.experiment}`" + ", held out" * game.held_out,
            game.variables,
            number(game.regret),
            number(game.quasi_newton),
        )
        for game in _calls().itertuples()
    ]
    return markdown(("Game", "Variables", "`regret`", "Quasi-Newton"), rows) + caveat(*_SMOOTH_SETS)


def local_minima() -> str:
    own, others = runs("hartmann"), runs("local_minima")
    unseen = others[others.held_out]
    by_game = unseen.groupby("experiment").success
    worst = by_game.mean().idxmin()
    return (
        f"On {len(by_game)} held-out games, {of(unseen.success)} runs reach the true equilibrium, "
        f"and {of(unseen.status == 'found')} end `found`. On `{worst}`, "
        f"{of(by_game.get_group(worst))} runs reach it. "
        f"On `hartmann`, two players have six variables and four minima each. In "
        f"{own.evaluations.max()} calls, {of(own.success)} runs reach the true equilibrium, "
        f"after a median of {number(own.required.median())}, "
        f"and {of(own.status == 'found')} end `found`."
    )


def other_kinds() -> str:
    by_game = runs("concepts").groupby("experiment")
    regrets, required = by_game.relative_regret.median(), by_game.required.median()
    names = {
        "all_pay": "an all-pay auction",
        "blotto": "Colonel Blotto",
        "power_market_30_peak": "a power market at peak load",
    }
    mixed = (f"{number(regrets[k])} on {name}" for k, name in names.items() if k in regrets)
    return (
        f"- Mixed play that needs many actions is not solved closely. The relative regret ends at "
        f"{', '.join(mixed)}.\n"
        f"- Calibrating `suspension` takes {number(required['suspension'])} calls with `target`, "
        f"and {number(required['suspension_squared'])} if the simulator returns the squares."
    )


def leaders() -> str:
    own = stored(PUBLISHED / "leaders.json")
    return (
        f"On {len(own)} games, a run with `leads` takes {span(own.calls)} calls. Solving the "
        f"followers' game afresh at each of the leader's moves takes {span(own['separate calls'])}."
    )


def questions() -> str:
    every = stored(PUBLISHED / "questions.json")
    rows = {question: list[str]() for question in ("sweep", "intervals", "social", "equilibria")}
    for held_out in (True, False):
        part = every[every["held out"] == held_out]
        sweep, intervals, social, equilibria = (part[part.index.str.startswith(q)] for q in rows)
        rows["sweep"].append(
            f"{sweep.within.sum():.0f} of {sweep.seeds.sum()} runs, in "
            f"{span(sweep.calls / sweep.separate)} of the calls of separate solves"
        )
        rows["intervals"].append(
            f"{intervals.covered.sum():.0f} of {intervals.cases.sum():.0f} intervals"
        )
        rows["social"].append(f"{social.within.sum():.0f} of {social.seeds.sum()} runs")
        rows["equilibria"].append(f"{equilibria.right.sum():.0f} of {equilibria.seeds.sum()} runs")
    labels = (
        "A sweep of nine values is within the tolerance at all of them",
        "A 95% interval covers the truth under noise",
        "The social optimum is within 10⁻⁴ of the total's spread, at 15 calls a variable",
        "Three or five equilibria are all listed, with the right stability",
    )
    body = ([label, *row] for label, row in zip(labels, rows.values(), strict=True))
    return markdown(("Outcome", "Held-out games", "Other games"), body)


def headline_bound() -> str:
    everything = _default_runs()
    parts = (("held-out games", everything[everything.held_out]), ("all games", everything))
    return " ".join(
        f"On {games}, the 95% bound on the regret held in {of(own.covered)} runs, its median "
        f"[relative](docs/benchmark.md) size was {number(own.relative_bound.median())}, and "
        f"{_false_claims(own)} `found` results were false."
        for games, own in parts
        if len(own)
    ) + caveat(*_SETS)


def headline_calls() -> str:
    calls = _calls().query("regret < inf and quasi_newton < inf")
    ratios = calls.regret / calls.quasi_newton
    unseen = (
        f", and {span(ratios[calls.held_out])} on held-out ones" if calls.held_out.any() else ""
    )
    return (
        f"On smooth games of {span(calls.variables)} variables, nashbo needs {span(ratios)} times "
        f"the calls of a quasi-Newton method{unseen}, where both succeed."
    ) + caveat(*_SMOOTH_SETS)
