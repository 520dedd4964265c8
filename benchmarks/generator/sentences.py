"""The judges of a result's note and of its report's paragraphs, sentence by sentence.

A sentence must match one of the `FACTS`, whose function says if it is true, or be `ADVICE`.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.generator import claims, solutions
from benchmarks.generator.costs import CONVEX
from benchmarks.generator.findings import Finding, Findings, Run, certain
from benchmarks.generator.truth import Truth

Fact = Callable[..., bool | None]  # of the run, the truth at the sentence's point, and its groups
FACTS: dict[str, tuple[Fact, bool]] = {}

# The starts of the sentences that say nothing of the game itself.
_REMEDIES = (
    "Raise the budget|Ask for|Narrow the bounds|The budget is at its limit|Mend the simulator",
    "Loosen |Set `|Give |Or accept|Test its point|To look for|More calls may|It needs more calls",
    "If (the simulator is noisy|it rounds|it fixes|a local claim)|`common_seeds|`all_equilibria",
    "Under noise, a near tie|A percentage of a cost|With three objectives|Write the constraint",
    "`equilibrium: social` tests it|All the calls are kept",
)
_OF_THE_MODEL = (
    "The model (is confident|resolves no finer|shows|has)|The game as modelled",
    "No equilibrium of the model|There may be a continuum|The estimate seems to be",
    "Other profiles may|The bounds are only just|The iteration has ended",
    "No move of the leader was found|Under a shared equality, no call shows",
    "Too few calls lie near it to measure the noise",
    "The optimum is the model's|The estimate lies in or beside a region .* seem to jump",
    "(Near the estimate|The simulator repeats itself), .* around the model",
)
_DEFINITIONS = (
    "It is the best of the profiles in which identical players",
    "The other intervals are for this point|It has no multipliers, and its other intervals",
    "A player's regret is|The regret is|The regret, the bound|The leader's counts",
    "The local bound counts|A value with a 95%|A feature too narrow|The branch changes",
    "Slack is the room|A multiplier is a price|Grey in the figures|One is stable if|The total is",
    "It is that of the sweep|A bound under the tolerance|The bound rises|Regrets, bounds and",
    r"The leader commits first|Equilibrium \w+, method|python \d",
)
ADVICE = (*_REMEDIES, *_OF_THE_MODEL, *_DEFINITIONS)


def fact(pattern: str, is_certain: bool = False) -> Callable[[Fact], Fact]:
    def register(function: Fact) -> Fact:
        FACTS[pattern] = function, is_certain
        return function

    return register


def _number(run: Run, name: str) -> int:
    """Of the first player of the role with this name."""
    return next(k for k, player in enumerate(run.case.players) if player.name[0] == name[0])


@fact(r"The evidence (supports|does not establish) ", is_certain=True)
def verdict(run: Run, _: Truth, words: str) -> bool:
    return bool((words == "supports") == (run.result.status == "found"))


@fact(r"The evidence is that this finite game has no|The given point is not an", is_certain=True)
def denial(run: Run, _: Truth) -> bool:
    return run.result.status in ("refuted", "no_pure_equilibrium")


@fact(r"The model gives .* a probability of (over|under|) ?([\d.]*\d)", is_certain=True)
def stated_probability(run: Run, _: Truth, side: str, number: str) -> bool:
    gap = run.result.probability - float(number)
    return bool({"over": gap > 0, "under": gap < 0, "": abs(gap) <= 0.01}[side])


@fact(r"The intervals and the bound .* (\d+) simulator calls(?:; (\d+) failed)?", is_certain=True)
def tally(run: Run, _: Truth, calls: str, failed: str | None) -> bool:
    status = run.result.evaluations.status
    return (int(calls), int(failed or 0)) == (len(status), status.eq("failed").sum())


@fact(r"A claim needs at least (\d+) points, and the model has (\d+)", is_certain=True)
def too_few_points(run: Run, _: Truth, needed: str, have: str) -> bool:
    worked = run.result.evaluations.query("status == 'ok'")
    return int(have) < int(needed) and int(have) <= len(worked.drop_duplicates(run.names))


@fact(r"The bound of (\w+) is (\S+), for a tolerance of (\S+)\.", is_certain=True)
def stated_bound(run: Run, truth: Truth, name: str, bound: str, tolerance: str) -> bool:
    """The result gives only the greatest tolerance of a sweep's rows."""
    player, bounds = _number(run, name), run.result.regret_bound
    if run.result.sweep is not None:
        bounds = run.by_player(run.result.sweep.iloc[run.rows.index(truth)], "bound")
    is_the_bound = np.isclose(float(bound), bounds[player], rtol=0.06, atol=0)
    return bool(is_the_bound and float(tolerance) <= 1.06 * run.result.tolerance[player])


@fact(r"Of the (\d+) rows of the sweep, (\d+) (?:is|are) not settled", is_certain=True)
def unsettled_rows(run: Run, _: Truth, rows: str, count: str) -> bool:
    status = run.result.sweep.status
    return (int(rows), int(count)) == (len(status), status.ne("found").sum())


@fact(r"These moves and values are those at t ?= ?([\d.]*\d)", is_certain=True)
def middle_row(run: Run, _: Truth, value: str) -> bool:
    return bool(np.isclose(float(value), run.result.x[-1]))


@fact(r"The model shows (\d+) other candidates?\.", is_certain=True)
def other_candidates(run: Run, _: Truth, count: str) -> bool:
    return int(count) == len(run.result.equilibria) - 1


@fact(r"The model allows no other equilibrium")
def no_other(run: Run, _: Truth) -> bool:
    return not claims.unlisted(run)


@fact(r"The (?:estimate|given point) is (stable|unstable)")
def stability(_: Run, truth: Truth, word: str) -> bool | None:
    return None if truth.is_stable is None else truth.is_stable == (word == "stable")


@fact(r"A player is seen to gain by leaving")
def seen_gain(run: Run, truth: Truth) -> bool | None:
    return not truth.is_within(run.tolerances / 100) if truth.is_feasible else None


@fact(r"The point is a local equilibrium")
def local_equilibrium(run: Run, truth: Truth) -> bool | None:
    return truth.is_feasible and truth.is_locally_within(run.tolerances)


@fact(r"No move within a tenth of each range gains more than (\S+),")
def local_bounds(run: Run, truth: Truth, bound: str) -> bool | None:
    return truth.is_locally_within(np.full(len(run.tolerances), float(bound)))


@fact(r"The best longer move .* that of (\w+) in call (\d+), which would (\w+) about (\S+) here")
def distant_move(
    run: Run, truth: Truth, name: str, call: str, verb: str, amount: str
) -> bool | None:
    """It is an estimate with no interval, so it may miss by half, and by the noise of a call."""
    if run.case.traits.count:  # any of a role's players may have made the move
        return None
    player = _number(run, name)
    own = run.case.players[player].own
    moved = truth.z.copy()
    moved[own] = run.truths(run.result.evaluations.query(f"call == {call}"))[0].z[own]
    here, there = truth.game.cost(player, np.array([truth.z, moved]))
    stated = float(amount) * (1 if verb == "lose" else -1) / truth.scales[player]
    slack = abs(stated) / 2 + 2 * run.case.noise_sd(there)
    return bool(abs(there - here - stated) <= slack + run.tolerances[player] / truth.scales[player])


@fact(r"The cost of (\w+) is not convex, and the calls are too few")
def not_convex(run: Run, truth: Truth, name: str) -> bool | None:
    cost = truth.case.costs[_number(run, name)]
    if run.case.traits.family or run.case.traits.restated == "log":
        return None
    return cost.shape not in CONVEX or len(cost.centres) > 1


@fact(r"The (?:estimate|point) is not feasible")
def infeasible(_: Run, truth: Truth) -> bool:
    return not truth.is_feasible


@fact(r"The (?:estimate|point) may not be feasible.* of only ([\d.]*\d)", is_certain=True)
def feasibility(run: Run, _: Truth, number: str) -> bool:
    is_a_row = run.result.sweep is not None
    return bool(is_a_row or abs(run.result.constraints.probability.min() - float(number)) <= 0.011)


@fact(r"No call has met '(load\d+) <= (\S+?)'", is_certain=True)
def never_met(run: Run, _: Truth, name: str, level: str) -> bool:
    return not (run.result.evaluations[name] <= float(level)).any()


@fact(r"The followers have several equilibria after some moves")
def several_reactions(_: Run, truth: Truth) -> bool:
    moves = truth.game.moves[0]
    scan = moves.scan(32) if moves.is_real.any() else moves.options
    return any(len(truth.game.reactions(z)) > 1 for z in moves.profiles(truth.z, scan))


@fact(r"A shared constraint binds")
def shared_constraint_binds(_: Run, truth: Truth) -> bool | None:
    if truth.solution is None:
        return None
    return any(g.owner is None for g in solutions.binding(truth.game, truth.solution))


@fact(r"This is the variational one")
def variational(_: Run, truth: Truth) -> bool | None:
    return None if truth.solution is None else bool(np.abs(truth.solution - truth.z).max() < 0.1)


@fact(r"A player might gain by moving to where|The calls that would test .* keep failing")
def failures(run: Run, _: Truth) -> bool:
    return bool(run.result.evaluations.status.eq("failed").any())


@fact(r"No call has been repeated", is_certain=True)
def unrepeated(run: Run, _: Truth) -> bool:
    return not run.result.evaluations.query("status == 'ok'").duplicated(run.names).any()


@fact(r"The call nearest to the estimate has no value for '(\w+)'")
def absent_output(run: Run, _: Truth, name: str) -> bool:
    """Another scale may make another call the nearest, so any of the nearest three will do."""
    worked = run.result.evaluations.query("status == 'ok'")
    gaps = np.array([np.abs(own.z - run.truth.z).max() for own in run.truths(worked)])
    return bool(worked[name].iloc[gaps.argsort()[:3]].isna().any())


@fact(r"A multiplier is blank where no single price fits", is_certain=True)
def blank_multiplier(run: Run, _: Truth) -> bool:
    return bool(run.result.constraints.multiplier.isna().any())


@fact(r"The calls do not yet show where the solution lies", is_certain=True)
def not_located(run: Run, _: Truth) -> bool:
    is_blank = run.result.intervals.low.reindex(run.names[: len(run.case.variables)]).isna().all()
    is_blank &= run.result.constraints.multiplier.isna().all()
    return bool(is_blank and run.result.status != "found")


@fact(r"In a row whose variables have no intervals", is_certain=True)
def rows_not_located(run: Run, _: Truth) -> bool:
    rows = [row for _, row in run.result.sweep.iterrows() if not run.is_located(row)]
    return bool(rows) and all(row.status != "found" for row in rows)


@fact(r"The noise of one call there has an estimated standard deviation of (.*)\.")
def noise(run: Run, truth: Truth, listed: str) -> bool:
    """It is an estimate with no interval, so it counts as true within a factor of three."""
    ratios = []
    for number, name in re.findall(r"(\S+) for (\w+)", listed):
        player = _number(run, name)
        sd = run.case.noise_sd(truth.game.cost(player, truth.z[None])[0]) * truth.scales[player]
        ratios.append(sd / float(number))
    return all(1 / 3 <= ratio <= 3 for ratio in ratios)


@fact(r"The calls contradict the symmetry|A numerical failure kept|Numerical failures in the")
def never_in_a_generated_game(*_: Any) -> bool:
    return False


@fact(r"The answer rests on calls that were imported|Earlier calls were kept", is_certain=True)
def inherited_calls(run: Run, _: Truth) -> bool:
    return bool(run.result.kept_changes or run.result.evaluations.call.eq(0).any())


def split(text: str) -> list[str]:
    return re.split(r"(?<=\.)\s+(?=[A-Z`]|python \d)", text.strip()) if text.strip() else []


def is_known(sentence: str) -> bool:
    return any(re.match(pattern, sentence) for pattern in (*FACTS, *ADVICE))


def _judged(run: Run, text: str) -> Findings:
    truth = run.truth
    for sentence in split(text):
        if row := re.match(r"At t ?= ?([\d.]*\d): (.*)", sentence):  # the rest is about that row
            truth = run.rows[np.abs(run.result.sweep.t - float(row[1])).argmin()]
            sentence = row[2]
        if not is_known(sentence):
            yield certain("sentences: judged", False, f"no judge knows: {sentence}")
        for pattern, (function, is_certain) in FACTS.items():
            if match := re.match(pattern, sentence):
                holds = function(run, truth, *match.groups())
                name = function.__name__.replace("_", " ")
                yield Finding(f"sentence: {name}", holds, sentence, is_certain)


def note(run: Run) -> Findings:
    is_explained = run.result.note or run.result.status != "uncertain"
    yield certain("note", is_explained, "it does not say why the result is uncertain")
    yield from _judged(run, run.result.note)


def report(run: Run) -> Findings:
    """Its first paragraph is the status, the verdict and the note."""
    first, *others = run.paragraphs
    is_whole = first.startswith(run.result.status) and first.endswith(run.result.note)
    yield certain("report", is_whole, "it does not begin with the status and the note")
    for text in [first.removeprefix(run.result.status).removesuffix(run.result.note), *others]:
        yield from _judged(run, text)
