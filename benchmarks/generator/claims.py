"""The judges of a result's status, and of the lists that have a status in each row."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from benchmarks.generator import solutions
from benchmarks.generator.costs import MINIMA
from benchmarks.generator.findings import Finding, Findings, Run, certain, covers
from benchmarks.generator.traits import BARGAINS
from benchmarks.generator.truth import ROUNDING, Truth
from nashbo.oracle import finite

MISSED_MINIMUM = "in a local minimum"
_BETWEEN = np.linspace(0, 1, 9)[1:-1, None]


def _is_in_a_local_minimum(run: Run, truth: Truth) -> bool:
    """Whether a claim would be true without the minima in whose basins nothing is played."""
    case, game = truth.case, truth.game
    if case.traits.shape not in MINIMA and run.case.traits.sweep != "new_minimum":
        return False
    if case.traits.concept in BARGAINS:  # which rest on each player's least cost of all
        profiles = finite.profiles(game)
        ideals = profiles[game.costs(profiles).argmin(axis=0)]
        called = np.array([own.z for own in run.truths(run.result.evaluations)])
        return not all(np.isclose(called, z).all(axis=1).any() for z in ideals)
    played = game.lineups(truth.strategies)[0] if truth.strategies else truth.z[None]
    near = replace(case, costs=[cost.around(played) for cost in case.costs])
    return Truth(near, case.values(truth.z), truth.strategies).is_within(run.tolerances)


def _claim(run: Run, truth: Truth, field: str) -> Finding:
    """That no player can gain more than its tolerance at a feasible point."""
    x = truth.case.values(truth.z)
    if not truth.is_feasible:
        return certain(field, False, f"{x} is not feasible")
    if truth.is_within(run.tolerances):
        return certain(field, True, "")
    place = f", {MISSED_MINIMUM}" * _is_in_a_local_minimum(run, truth)
    regrets = truth.regrets(run.tolerances)
    return certain(field, False, f"{x} has regrets {regrets} for {run.tolerances}{place}")


def status(run: Run) -> Findings:
    truth, status = run.truth, run.result.status
    if status == "found":
        yield _claim(run, truth, "found")
    if status == "no_pure_equilibrium":
        known = solutions.finite_equilibria(truth.game)
        yield certain("denial", not len(known), f"{known[:1]} is an equilibrium, in positions")
    if status == "refuted":
        # A scan may miss the move that refutes the point.
        is_scanned = truth.concept != "nash" and any(p.reals.any() for p in run.case.players)
        is_true = not truth.is_feasible or not truth.is_within(
            run.tolerances - 2 * ROUNDING * truth.scales
        )
        yield certain("denial", is_true or is_scanned, "the point is within its tolerance")


def stability(truth: Truth, stable: Any, status: str) -> Findings:
    if isinstance(stable, bool | np.bool_):
        yield certain("stable: established", status == "found", "the point is not established")
        holds = None if truth.is_stable is None else truth.is_stable == stable
        yield Finding("stable", holds, f"stable is {stable} at {truth.z}")


def are_one(run: Run, first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two profiles have the same discrete values, and equilibria all the way between."""
    game = run.truth.game
    reals = np.concatenate([moves.is_real for moves in game.moves])
    if not np.allclose(first[~reals], second[~reals]):
        return False
    between = first + _BETWEEN * (second - first)
    return all((game.regrets(z) * run.truth.scales <= run.tolerances).all() for z in between)


def unlisted(run: Run) -> list[Any]:
    """The true equilibria for which no row of the list stands."""
    listed = [truth.z for truth in run.truths(run.result.equilibria)]
    every = solutions.all_equilibria(run.truth.game)
    return [run.case.values(z) for z in every if not any(are_one(run, z, own) for own in listed)]


def equilibria(run: Run) -> Findings:
    table = run.result.equilibria
    truths = run.truths(table)
    for k, (truth, (_, row)) in enumerate(zip(truths, table.iterrows(), strict=True)):
        if k and row.status == "found" and not run.truth.strategies:
            own = _claim(run, truth, "equilibria")
            # Each row has a default tolerance of its own, which the result does not give.
            is_judged = run.case.traits.tolerance or run.result.tolerance is None
            yield own if own.holds or is_judged else Finding("equilibria", None)
        if k and truth.is_feasible and not run.truth.strategies:
            holds = truth.is_within(run.by_player(row, "bound"))
            yield Finding("equilibria: bound", holds, f"row {k} has too low a bound")
        yield from stability(truth, row.stable, row.status)
    if run.case.traits.all_equilibria and run.result.status == "found":
        missing = unlisted(run)
        yield Finding("equilibria: complete", not missing, f"{missing[:1]} is not listed")
        found = [truth.solution for truth in truths if truth.solution is not None]
        is_twice = any(np.allclose(a, b, atol=1e-5) for a, b in combinations(found, 2))
        yield Finding("equilibria: distinct", not is_twice, "two rows are of one equilibrium")


def sweep(run: Run) -> Findings:
    if (table := run.result.sweep) is None:
        return
    is_settled = (table.status == "found").all()
    yield certain("sweep: status", is_settled == (run.result.status == "found"), "it is the rows'")
    for truth, (_, row) in zip(run.rows, table.iterrows(), strict=True):
        prefix = "" if row.status == "found" else "unsettled "
        if row.status == "found":
            yield _claim(run, truth, "sweep: found")
        if truth.is_feasible:
            holds = truth.is_within(run.by_player(row, "bound"))
            yield Finding("sweep: bound", holds, f"at t = {row.t}")
        yield from stability(truth, row.stable, row.status)
        z = truth.solution if row.status == "found" or run.is_located(row) else truth.z
        true = {} if z is None else truth.values(z)
        for name in (name.removesuffix("_low") for name in table if name.endswith("_low")):
            if not np.isnan(ends := row[[f"{name}_low", f"{name}_high"]].to_numpy(float)).any():
                label = f"{name} at t = {row.t}"
                yield covers(
                    f"{prefix}sweep: intervals", label, ends, true.get(name), truth.rounding(name)
                )
    # Among real variables, only a new minimum makes the equilibrium jump.
    settled = table.status.eq("found").to_numpy() & all(p.reals.all() for p in run.case.players)
    for k in np.flatnonzero(settled[1:] & settled[:-1] & table.branch.notna().to_numpy()[1:]):
        basins = [truth.case.costs[0].heights(truth.z).argmin() for truth in run.rows[k : k + 2]]
        holds = (basins[0] == basins[1]) == (table.branch[k] == table.branch[k + 1])
        yield Finding("sweep: branch", bool(holds), f"between t = {table.t[k]} and the next")
