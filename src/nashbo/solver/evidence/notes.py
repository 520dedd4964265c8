"""Why a result is uncertain, and what to do about it."""

import math
from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.errors import listing, quote
from nashbo.game.calls import Calls
from nashbo.game.constraints import observed_values
from nashbo.game.plan import Plan
from nashbo.solver.evidence.estimate import Estimate
from nashbo.solver.evidence.scales import Scales
from nashbo.solver.evidence.tolerance import is_share
from nashbo.solver.evidence.verdict import THRESHOLDS

_NOISE_CALLS = 30  # the factor in `calls_to_narrow`, as measured on the textbook games

FAILING_MOVE = (
    "A player might gain by moving to where the simulator seems to fail. Mend the simulator there,"
    " or narrow the bounds if such moves are not open to the player."
)
BESIDE_FAILURE = (
    "The estimate lies in or beside a region where calls fail or costs seem to jump, which the"
    " model describes only roughly. Mend the simulator there, or narrow the bounds to leave it out."
)
FAILING_TEST = (
    "The calls that would test a player's move from the estimate keep failing. Mend the simulator"
    " there, or narrow the bounds to leave that move out."
)
HIDDEN_EQUILIBRIUM = (
    "The estimate seems to be an equilibrium, but the model allows a further one where calls keep"
    " failing. Mend the simulator there, or narrow the bounds to leave that region out."
)
BEST_FOR_LEADER = (
    "The followers have several equilibria after some moves of the leader, and the one best for the"
    " leader is taken."
)
BEST_FOR_LEADER_IN_MODEL = (
    "The model shows several equilibria of the followers after some moves of the leader, and the "
    "one best for the leader is taken."
)
NO_FEASIBLE_REACTION = (
    "No move of the leader was found after which the followers' reaction meets every constraint."
    " Loosen the constraints, or widen the leader's bounds."
)
UNCONFIRMED = (
    "The answer rests on calls that were imported, told by hand or kept through a change, and the"
    " simulator as it is now has not confirmed them at the estimate. Raise the budget by a few"
    " calls."
)
UNREPEATED = (
    "No call has been repeated, so the simulator may have noise that the model does not allow for."
    " Raise the budget by 1 call, or set `noise: 0` if it has none."
)
SHARED_EQUALITY = (
    "Under a shared equality, no call shows the players' prices, so this equilibrium need not be"
    " the variational one. Write the constraint as an inequality to get that one."
)
LOCAL_EQUILIBRIUM = (
    "The point is a local equilibrium: no move within a tenth of each range gains more than the "
    "tolerance."
)
LOCAL_SCOPE = "If a local claim is enough, set `scope: local`."
NOT_LOCATED = (
    "The calls do not yet show where the solution lies, so its variables have no intervals and no "
    "multiplier is given. The other intervals are for this point as it stands."
)
ROWS_NOT_LOCATED = (
    "In a row whose variables have no intervals, the calls do not yet show where the solution "
    "lies. It has no multipliers, and its other intervals are for its point as it stands."
)
LATEST_CALLS_LEFT_OUT = (
    "A numerical failure kept the latest calls out of the model, so this is an earlier estimate."
    " All the calls are kept, and a larger budget may get past it."
)
NO_EQUILIBRIUM_ON_GRID = (
    "The game as modelled has no pure equilibrium, and the estimate is merely the nearest thing to"
    " one. Ask for `equilibrium: mixed`."
)
NO_FALLBACK = (
    "The game as modelled has no pure equilibrium to fall back on, so the profile of least regret"
    " stands in for it. Set `disagreement`, or use `ks`."
)
ITERATION_ENDED = (
    "The iteration has ended, so a larger budget changes nothing. Test its point with verify, or "
    "use method regret."
)
NEVER_TESTED = (
    "The model is confident, but this method does not make the calls that test a claim. Test its "
    "point with verify, or use method regret."
)
OPEN_NADIR = (
    "With three objectives or more, a poor profile may be on the front by a hair, which moves the"
    " disagreement point. Set `disagreement` to remove that doubt."
)


def _rounded_up(value: float) -> float:
    """Return a positive value rounded up to two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / unit - 1e-9) * unit


class Budget(NamedTuple):
    """The calls that a run could still make."""

    left: int  # within the present budget, as when calls are made by hand
    room: int  # by which the budget may be raised


def _more_calls(count: float, budget: Budget) -> str:
    """Return advice on how to get about `count` more calls, as a sentence with no full stop."""
    if count <= budget.left:
        return "Ask for more points"
    if not budget.room:
        return "The budget is at its limit. Narrow the bounds"
    extra = round(_rounded_up(max(math.ceil(count - budget.left), 1)))
    amount = f"about {extra:,} calls" if extra > 1 else "about 1 call"
    if extra > budget.room:
        amount = f"the {budget.room:,} calls that its limit allows, which may be too few"
    start = "Ask for more points, and raise" if budget.left else "Raise"
    return f"{start} the budget by {amount}"


def budget_left(plan: Plan, calls: Calls) -> Budget:
    """Return the calls that are left in the budget, and by how many the budget may be raised."""
    budget = plan.options.budget
    return Budget(max(budget - calls.spent - calls.left_out, 0), max(plan.most_calls - budget, 0))


def no_equilibrium_seen(plan: Plan) -> str:
    """Return the note for a model that shows no equilibrium, worded for the kind of game."""
    cause = "A player is seen to gain by leaving even the best point"
    if plan.options.equilibrium == "mixed":
        return "No equilibrium of the model was found. More calls may change that."
    if plan.game.leader is not None:
        return (
            f"{cause}, so the followers may have no pure equilibrium. More calls may yet find one."
        )
    if plan.game.sweep:
        return f"{cause}, so there may be no pure equilibrium there. More calls may yet find one."
    if plan.game.has_crowds:
        return (
            f"{cause}, so there may be no equilibrium in which identical players make one move. To "
            "look for another, list them one by one without `count`."
        )
    return (
        f"{cause}, so the game may have no pure equilibrium. More calls may yet find one. To look "
        "for a mixed one, ask for `equilibrium: mixed`."
    )


def _unlike(role: str) -> str:
    return f"The calls contradict the symmetry that `count` gives the players of {role}"


def unlike_costs(role: str, names: list[str], gap: float, call: int) -> str:
    """Return the note on alike players whose costs differ in one call, number 0 if imported."""
    source = f"call {call}" if call else "the data"
    return (
        f"{_unlike(role)}: in {source}, {' and '.join(names)} made "
        f"the same move, and their costs differ by {gap:.2g}. Give unlike players roles of their "
        "own, or set `noise: estimate` if the simulator is noisy."
    )


def unlike_player(role: str, name: str) -> str:
    return (
        f"{_unlike(role)}: the cost of {name} keeps differing from that of the others who make the "
        "same move, by more than chance. Give unlike players roles of their own."
    )


def no_unique_multiplier(texts: list[str]) -> str:
    return (
        f"A multiplier is blank where no single price fits, because {listing(map(repr, texts), 3)} "
        "has a kink there, or binds together with a bound or another constraint."
    )


def absent_outputs(names: list[str]) -> str:
    return f"The call nearest to the estimate has no value for {listing(map(quote, names), 3)}."


def too_few_points(have: int, needed: int, replicates: int, budget: Budget) -> str:
    advice = _more_calls((needed - have) * replicates, budget)
    if not budget.left:
        advice += " to reach that, and probably by many more"
    return f"A claim needs at least {needed} points, and the model has {have}. {advice}."


def untested(calls: int, budget: Budget) -> str:
    return (
        "The model is confident, but calls have not yet tested every move that the claim covers. "
        f"{_more_calls(calls, budget)}."
    )


def unseen_minimum(name: str, calls: float, budget: Budget) -> str:
    return (
        f"The cost of {name} is not convex, and the calls are too few to rule out a second, "
        f"deeper minimum. {_more_calls(calls, budget)}."
    )


def local_bounds(bounds: Array) -> str:
    return (
        "No move within a tenth of each range gains more than "
        f"{_rounded_up(max(bounds.max(), 1e-300)):.2g}, so the doubt is about longer moves."
    )


def best_distant_move(name: str, call: int, loss: float) -> str:
    """Return the sentence on a move that was made in this call, or with number 0 in the data."""
    source = f"call {call}" if call else "the data"
    change = "lose" if loss >= 0 else "gain"
    return (
        f"The best longer move that was tried is that of {name} in {source}, which would {change} "
        f"about {abs(loss):.2g} here."
    )


def unsettled_rows(count: int, rows: int, label: str, worst: str) -> str:
    verb = "is" if count == 1 else "are"
    return f"Of the {rows} rows of the sweep, {count} {verb} not settled. At {label}: {worst}"


def unsettled_equilibria(count: int) -> str:
    """Return the note on `count` unsettled equilibria, or with 0 on one that the mean hides."""
    special = {0: "allows a further one", 1: "shows another that is not settled"}
    doubt = special.get(count, f"shows {count} others that are not settled")
    return f"The estimate seems to be an equilibrium, but the model {doubt}. It needs more calls."


def too_many_equilibria(most: int) -> str:
    return (
        f"The model shows {most} equilibria or more, and only so many are listed and tested. There "
        "may be a continuum. Narrow the bounds, or remove `all_equilibria`."
    )


def close_rivals(count: int, plan: Plan, spent: int, noisy: bool, budget: Budget) -> str:
    """Return the note on an exact solution of a finite game that `count` profiles put in doubt."""
    cause = "Other profiles may still be better than the estimate."
    if not noisy:
        return f"{cause} {_more_calls((count + 1) * plan.options.replicates, budget)}."
    return (
        f"{cause} Under noise, a near tie takes many calls to decide. "
        f"{_more_calls(spent, budget)}, or set a `tolerance` below which a gain does not matter."
    )


def infeasible(plan: Plan, estimate: Estimate, calls: Calls) -> str:
    """Return the note on the constraint that the estimate is least likely to meet."""
    game = plan.game
    worst = int(estimate.probabilities.argmin())
    constraint = game.all_constraints[worst]
    probability = estimate.probabilities[worst]
    subject = "The estimate" if plan.at is None else "The point"
    if probability > 1 - THRESHOLDS.confidence:
        return (
            f"{subject} may not be feasible: it meets '{constraint.text}' with a probability of "
            f"only {math.floor(100 * probability) / 100:.2f}. "
            f"{_more_calls(2 * game.space.free + 1, budget_left(plan, calls))}."
        )
    miss = abs(estimate.slacks[worst])
    size = f" by about {miss:.2g}" if miss > 0 else ""
    cause = f"{subject} is not feasible: it misses '{constraint.text}'{size}."
    if plan.at is not None:
        return cause
    learnt = [c for c in game.all_constraints if c.outputs]
    unmet = [
        c for c in learnt if not c.meets(observed_values(c, game.names, game.signs, calls)[1]).any()
    ]
    if unmet:
        cause += f" No call has met {' or '.join(repr(c.text) for c in unmet)}."
    or_budget = ", or raise the budget" if budget_left(plan, calls).room else ""
    return f"{cause} Loosen what is in the way, or widen the bounds{or_budget}."


def roughness(plan: Plan, scales: Scales) -> str:
    """Return the note on the largest scatter in a cost that the user did not declare as noise."""
    player = int(scales.roughness.argmax())
    size = f"the cost of {plan.game.names[player]} scatters by about {scales.roughness[player]:.1g}"
    size += " around the model"
    if not scales.model.repeatable:
        return f"Near the estimate, {size}. If the simulator is noisy, set `noise: estimate`."
    return (
        f"The simulator repeats itself, but from point to point {size}. If it rounds or stops "
        "early, make it more precise. If it fixes its own seed, let it take nashbo's (`rng` or "
        "`{seed}`) and set `common_seeds: true`."
    )


def calls_to_narrow(
    plan: Plan, estimate: Estimate, ratio: float, scales: Scales, spent: int
) -> float:
    """Return about how many more calls would narrow the bounds by this ratio.

    With exact calls, a bound falls about tenfold for each round of moves from the estimate. What
    noise adds to it falls as 1 / n: it is about 30 d w τ² / (n E), for d variables of which the
    player has w, where E is what a nearby move changes.
    """
    tolerances = estimate.tolerance
    assert tolerances is not None
    d = plan.game.space.free
    exact = (2 * d + 1) * (1 + math.log10(max(ratio, 1))) * plan.options.replicates
    if not (scales.model.is_noisy or scales.roughness.any()):
        return exact
    widths = np.array([space.free for space in plan.game.spaces[: len(tolerances)]])
    effects = np.maximum(scales.own_effects * tolerances, 1e-300)
    for_noise = np.max(_NOISE_CALLS * d * widths * scales.noise_sds**2 / effects)
    return float(min(spent * (ratio - 1), 2 * exact + max(for_noise, spent)))


def shortfall(plan: Plan, estimate: Estimate, scales: Scales, spent: int, budget: Budget) -> str:
    """Return the note on the bound that is widest for its tolerance, with the likeliest remedy."""
    assert estimate.tolerance is not None
    ratios = estimate.claimed_bound / np.maximum(estimate.tolerance, 1e-300)
    player = int(ratios.argmax())
    ratio = float(np.clip(ratios.max(), 1.2, 1e9))
    name = plan.game.names[player]
    bound = estimate.claimed_bound[player]
    tolerance = estimate.tolerance[player]
    cause = f"The bound of {name} is {bound:.2g}, for a tolerance of {tolerance:.2g}."
    if ratios.max() <= 1:
        cause = "The bounds are only just within the tolerance."
    enough = _rounded_up(1.5 * max(estimate.claimed_bound.max(), 1e-300))
    accept = f"accept a `tolerance` of {enough:.2g}"
    if is_share(plan.options, player) and abs(estimate.costs[player]) <= bound:
        return f"{cause} A percentage of a cost so near zero is too fine. Give one in cost units."
    if scales.roughness[player] > tolerance / 2:
        return f"{cause} {roughness(plan, scales)} Or {accept}."
    if bound <= scales.nugget_sds[player] and not scales.model.is_noisy:
        return f"{cause} The model resolves no finer over this box. Narrow the bounds, or {accept}."
    calls = calls_to_narrow(plan, estimate, ratio, scales, spent)
    note = f"{cause} {_more_calls(calls, budget)}, or {accept}."
    if scales.model.is_noisy and plan.takes_seed and not plan.options.common_seeds:
        note += " `common_seeds: true` may need far fewer."
    return note
