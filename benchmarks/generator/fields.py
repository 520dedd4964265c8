"""A judge for every field of a result."""

from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np

from benchmarks.generator import claims, sentences, solutions
from benchmarks.generator.case import positions
from benchmarks.generator.findings import Finding, Findings, Run, certain, covers
from benchmarks.generator.replies import meets
from benchmarks.generator.truth import ROUNDING, Truth

_NOISE_SDS = 7  # by which no call's noise is ever larger


def _admits(variables: Any, values: Any) -> bool:
    return all(variable.admits(value) for variable, value in zip(variables, values, strict=False))


def x(run: Run) -> Findings:
    yield certain("x", _admits(run.case.variables, run.result.x), "it has an impossible value")


def costs(run: Run) -> Findings:
    """How near they are is for the intervals to say."""
    stated = run.by_player(run.result.intervals.value, "cost")
    yield certain("costs", np.array_equal(stated, run.result.costs), "the intervals have others")


def probability(run: Run) -> Findings:
    is_sure = run.result.probability >= 0.95
    yield certain("probability: range", 0 <= run.result.probability <= 1, "it is no probability")
    yield certain("probability: range", is_sure or run.result.status != "found", "it is too low")
    if is_sure and run.truth.is_defined:
        holds = all(own.is_feasible and own.is_within(run.tolerances) for own in run.rows)
        yield Finding("probability", holds, "it is over 0.95 for a point that is no solution")


def regret(run: Run) -> Findings:
    is_between = (run.result.regret >= 0) & (run.result.regret <= run.result.regret_bound)
    yield certain("regret", is_between.all(), "it does not lie between 0 and its bound")


def regret_bound(run: Run) -> Findings:
    bound = run.result.regret_bound
    if feasible := [truth for truth in run.rows if truth.is_feasible and truth.is_defined]:
        holds = all(truth.is_within(bound) for truth in feasible)
        yield Finding("regret_bound", holds, f"it is {bound}, for {run.truth.regrets(bound)}")


def local_bound(run: Run) -> Findings:
    if run.truth.is_feasible:
        holds = run.truth.is_locally_within(run.result.local_bound)
        yield Finding("local_bound", holds, f"{run.result.local_bound} is too low")


def tolerance(run: Run) -> Findings:
    stated, share = run.result.tolerance, run.case.traits.tolerance
    if share is not None:
        is_given = np.allclose(stated, share * run.truth.scales, rtol=1e-12, atol=0)
        yield certain("tolerance", is_given, "it is not the one that was given")
    elif stated is not None:
        yield certain("tolerance", (stated >= 0).all(), "it is negative")


def replies(run: Run) -> Findings:
    """Each is a move that its player may make, and it gains if the result says so."""
    truth, table = run.truth, run.result.replies
    pairs = zip(run.case.players, run.truths(table), table.gain, strict=True)
    for number, (player, after, gain) in enumerate(pairs):
        values = table[run.names].iloc[number]
        yield certain("replies: moves", _admits(run.case.variables, values), "one is impossible")
        is_alone = truth.concept == "nash" or (truth.concept == "leader" and number > 0)
        if is_alone:
            others = np.delete(after.z - truth.z, player.own)
            yield certain("replies: moves", np.allclose(others, 0), f"{player.name} is not alone")
        if is_alone and truth.is_feasible and gain > run.tolerances[number]:
            before, then = truth.game.cost(number, np.array([truth.z, after.z]))
            holds = bool(then < before and truth.game.is_feasible(after.z[None], number)[0])
            yield Finding("replies: gains", holds, f"{player.name} gains nothing by its reply")


def constraints(run: Run) -> Findings:
    truth, case, table = run.truth, run.truth.case, run.result.constraints
    roles = len(case.traits.variables)
    # The result lists the shared ones first, and then those of each role's first player.
    numbers = [k for k, g in enumerate(case.limits) if g.owner is None or g.owner < roles]
    numbers.sort(key=lambda k: (case.limits[k].owner is not None, case.limits[k].owner or 0))
    yield certain("constraints: slack", len(table) == len(numbers), "one is missing")
    prices: list[Any] = [None] * len(case.limits)
    if table.multiplier.notna().any() and truth.solution is not None:
        prices = solutions.multipliers(truth.game, truth.solution)
    for k, row in zip(numbers, table.itertuples(), strict=True):
        g, label = case.limits[k], row.constraint
        if not (case.traits.learnt or truth.strategies):
            is_exact = abs(row.slack + g.excess(truth.z)) < 1e-6
            yield certain("constraints: slack", is_exact, f"{label} has {-g.excess(truth.z)}")
        if abs(row.probability - 0.5) >= 0.45:
            holds = bool(meets([g], truth.z, ROUNDING) == (row.probability > 0.5))
            yield Finding("constraints: probability", holds, f"{label} has {row.probability}")
        if not np.isnan(row.multiplier):
            ends = np.nan_to_num([row.multiplier_low, row.multiplier_high], nan=row.multiplier)
            rounding = 1e-4 * abs(row.multiplier) + 1e-6 * truth.scales.min()
            yield covers(f"{run.prefix}multipliers", label, ends, prices[k], rounding)


def outputs(run: Run) -> Findings:
    """How near they are is for the intervals to say."""
    true, stated = run.truth.case.extras(run.truth.z), run.result.outputs
    yield certain("outputs: names", stated.keys() <= true.keys(), "one was never returned")
    for name in stated:
        holds = not np.isnan(true.get(name, np.nan))
        yield Finding("outputs", holds, f"{name} is {stated[name]}, where there is none")


def _true_values(run: Run) -> dict[str, float]:
    truth, z = run.truth, run.solution
    if z is None:
        return {}
    true = truth.values(z)
    in_result = dict(zip(run.names, truth.case.values(z), strict=False))  # which numbers a role's
    return {name: value for name, value in (true | in_result).items() if value == value}


def intervals(run: Run) -> Findings:
    table = run.result.intervals.dropna()
    is_ordered = [variable.kind in ("real", "log") for variable in run.case.variables]
    is_blank = not set(compress(run.names, is_ordered)) <= set(table.index)
    is_explained = run.solution is run.truth.z
    yield certain("intervals: blanks", is_explained or not is_blank, "the note gives no reason")
    true = _true_values(run) if len(table) else {}
    for name, row in table.iterrows():
        kind = "x" if name in run.names else "costs" if name.startswith("cost_") else "outputs"
        variable = dict(zip(run.names, run.case.variables, strict=False)).get(name)
        rounding = run.truth.rounding(variable.name if variable else name)
        ends = row.low, row.high
        yield covers(f"{run.prefix}intervals: {kind}", name, ends, true.get(name), rounding)


def welfare(run: Run) -> Findings:
    if run.result.welfare is None or (table := run.result.welfare.dropna()).empty:
        return
    truth, players = run.truth, run.truth.case.players
    offset = sum(np.sign(player.scale) * player.offset for player in players)
    sign = -1 if all(player.scale < 0 for player in players) else 1
    z = run.solution
    true = {}
    if z is not None:
        true["estimate"] = offset + truth.game.costs(z[None])[0] @ truth.scales
    if len(table.index.difference(["estimate"])):
        called = [own.z for own in run.truths(run.result.evaluations)]
        true["optimum"] = offset + solutions.least_total(truth.game, np.array([truth.z, *called]))
    if len(true) == 2:
        here, best = true.values()
        true |= {
            "loss": here - best,
            "price_of_anarchy": (here / (best or np.nan)) ** np.sign(here),
        }
    for name, row in table.iterrows():
        value, rounding = true.get(name), 2e-6 * truth.scales.sum()
        if name in ("estimate", "optimum") and value is not None:
            value *= sign
        if name == "price_of_anarchy":
            rounding *= row.high / table.value[["estimate", "optimum"]].abs().min()
        yield covers(f"{run.prefix}welfare: {name}", name, (row.low, row.high), value, rounding)


def actions(run: Run) -> Findings:
    for player, rows in zip(run.case.players, run.result.actions or (), strict=False):
        are_valid = all(_admits(player.variables, row) for row in rows)
        is_listed = player.actions is None or all(row in player.actions for row in rows.tolist())
        yield certain("actions", are_valid and is_listed, f"{player.name} has others")


def mixed(run: Run) -> Findings:
    """Whether they are an equilibrium is for the status and the bound to say."""
    for shares, rows in zip(run.result.mixed or (), run.result.actions or (), strict=True):
        is_valid = len(shares) == len(rows) and shares.min() >= 0 and np.isclose(shares.sum(), 1)
        yield certain("mixed", is_valid, f"{shares} are no probabilities")


def fallbacks(run: Run) -> Findings:
    yield certain("fallbacks", run.result.fallbacks == 0, "the search met a numerical failure")


def kept_changes(run: Run) -> Findings:
    yield certain("kept_changes", run.result.kept_changes == [], "nothing was changed")


def evaluations(run: Run) -> Findings:
    """No call may leave a variable's values, or break a known constraint that binds calls."""
    case, table = run.case, run.result.evaluations
    yield certain("evaluations", len(table) <= run.options["budget"], "they exceed the budget")
    limits = [
        g
        for g in ([] if case.traits.learnt else case.limits)
        if g.owner is None or not np.delete(g.weights, case.players[g.owner].own).any()
    ]
    faults = []
    for row in table.to_dict("records"):
        values = [row[name] for name in run.names]
        if not _admits(case.variables, values):
            faults.append(f"{values} has an impossible value")
        elif not meets(limits, positions(case.variables, values[: len(case.variables)]), ROUNDING):
            faults.append(f"{values} breaks a known constraint")
        elif not _is_as_returned(run, values, row):
            faults.append(f"call {row['call']} is not what the simulator returns")
    yield certain("evaluations", not faults, "".join(faults[:1]))


def _is_as_returned(run: Run, values: list[Any], row: dict[str, Any]) -> bool:
    try:
        returned = run.case.outputs(values)
    except RuntimeError:
        return bool(row["status"] == "failed")
    case = run.case.at(values[-1]) if run.case.traits.sweep else run.case
    for player in case.players:
        true = returned[player.name]
        sd = abs(player.scale) * case.noise_sd((true - player.offset) / player.scale)
        if not abs(row[f"cost_{player.name}"] - true) <= _NOISE_SDS * sd + 1e-12 * abs(true):
            return False
    return True


def trace(run: Run) -> Findings:
    table, last = run.result.trace, run.result.trace.iloc[-1]
    is_whole = last.evaluations == len(run.result.evaluations)
    ends_right = last[run.names].tolist() == run.result.x.tolist()
    is_in_order = (np.diff(table.evaluations) > 0).all()
    yield certain("trace", is_whole and ends_right and is_in_order, "it does not end at the result")


def reactions(run: Run) -> Findings:
    """A few rows stand for the table, since each needs the followers' true reaction."""
    if (table := run.result.reactions) is None:
        return
    first, variables = run.case.players[0], dict(zip(run.names, run.case.variables, strict=True))
    here = dict(zip(run.names, run.result.x, strict=True))
    for row in table.dropna().iloc[:: max(len(table) // 8, 1)].to_dict("records"):
        at = Truth(run.case, [row.get(name, here[name]) for name in run.names])
        found = at.game.reactions(at.z)
        true = at.values(min(found, key=at.case.costs[0])) if len(found) else {}
        for name in (name.removesuffix("_low") for name in row if name.endswith("_low")):
            heading = variables[name].name if name in variables else name
            if (name in variables or name == f"cost_{first.name}") and not isinstance(
                row[name], str
            ):
                ends, value = (row[f"{name}_low"], row[f"{name}_high"]), true.get(heading)
                yield covers("reactions", name, ends, value, at.rounding(heading))


JUDGES: dict[str, Callable[[Run], Findings]] = {
    judge.__name__: judge
    for judge in (
        *(claims.status, claims.equilibria, claims.sweep, sentences.note),
        *(x, costs, probability, regret, regret_bound, local_bound, tolerance, replies),
        *(constraints, outputs, intervals, welfare, actions, mixed, reactions),
        *(fallbacks, kept_changes, evaluations, trace),
    )
}


def judge(run: Run) -> list[Finding]:
    """What is found of each statement in a result and its report."""
    return [finding for own in (*JUDGES.values(), sentences.report) for finding in own(run)]
