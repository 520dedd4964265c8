"""Whether a game and its options go together."""

from dataclasses import replace

import numpy as np

from nashbo.base import limits
from nashbo.base.errors import NashboError, quote
from nashbo.game.catalogue import CONCEPTS
from nashbo.game.constraints import Constraint
from nashbo.game.grid import SAME_POINT
from nashbo.game.lineups import table_size
from nashbo.game.plan import PER_PLAYER, Plan
from nashbo.game.player import action_count


def checked(plan: Plan) -> Plan:
    """Return the plan if it can run, or else raise an error that says what to change."""
    _check_structure(plan)
    _check_questions(plan)
    _check_concept(plan.reduced)
    _check_grid(plan.reduced)
    _check_options(plan.reduced)
    _check_budget(plan.reduced)
    _check_constraints(plan.reduced)
    _check_rows(plan.reduced)
    _check_start(plan.reduced)
    if plan.is_social:
        _check_start(plan.searched)
    return plan


def _check_structure(plan: Plan) -> None:
    """Raise if roles, a leader or a sweep do not suit the options, or a mixed game is too large."""
    game, options = plan.game, plan.options
    structures = {"count": game.has_roles, "leads": game.leader is not None, "sweep": game.sweep}
    for key, is_used in structures.items():
        for option, value, fits in (
            ("equilibrium", options.equilibrium, key in plan.concept.allows),
            ("method", plan.method, plan.method == "regret"),
            ("surrogate", options.surrogate, options.surrogate == "default"),
        ):
            if is_used and not fits:
                raise NashboError(
                    f"{key} does not combine with {option} {value}. Remove one of them."
                )
    if game.leader is not None and not game.spaces[game.leader].width:
        raise NashboError("The leader has no variable that can vary. Give it one, or remove leads.")
    if options.equilibrium == "mixed":  # identical players then have coordinates of their own
        limits.enforce(len(game.players), limits.PLAYERS, "players who mix", "Lower the counts.")
        limits.enforce(game.space.width, limits.DIMENSIONS, "dimensions", "Lower the counts.")
    if plan.reduced.given:
        profiles = table_size(plan.reduced.given.seats, plan.reduced.given.sizes)
        limits.enforce(profiles, limits.MIXED_PROFILES, "profiles are played", "Mix fewer actions.")


def _check_questions(plan: Plan) -> None:
    """Raise if a sweep, a search for all equilibria or a social optimum meets a clashing option."""
    game, options = plan.game, plan.options
    if game.sweep and (game.leader is not None or plan.at is not None):
        key = "leads" if game.leader is not None else "verify"
        raise NashboError(f"sweep does not combine with {key}. Remove one, or fix the parameters.")
    for key, clashes in (
        ("leads", game.leader is not None),
        ("sweep", bool(game.sweep)),
        (f"equilibrium {options.equilibrium}", options.equilibrium != "nash"),
    ):
        if options.all_equilibria and clashes:
            raise NashboError(f"all_equilibria does not combine with {key}. Remove one of them.")
    # A verification tests its one point, whatever else the study asks for.
    if options.all_equilibria and plan.method != "regret" and plan.at is None:
        raise NashboError(
            f"all_equilibria needs method regret, not {plan.method}. Set that, which searches "
            "without a grid, or remove all_equilibria."
        )
    if not game.weights.any():
        raise NashboError("weight: all are 0, which leaves no total. Give a player more.")
    if not plan.is_social:
        return
    if isinstance(options.tolerance, list):
        raise NashboError("tolerance: for equilibrium social, give one value, for the total.")
    for role in game.roles:
        if plan.keeps_to_actions(role) and role._space.width:
            raise NashboError(
                f"equilibrium social cannot keep {quote(role.name)} to its actions. "
                "Give its variables `choices` or a `step` instead."
            )


def _check_concept(plan: Plan) -> None:
    """Raise if the solution concept, the method and the players do not suit each other."""
    name, concept = plan.options.equilibrium, plan.concept
    if plan.at is not None and "verify" not in concept.allows:
        raise NashboError(f"verify tests a Nash equilibrium. Remove equilibrium {name}.")
    if plan.method not in concept.methods:
        valid = "; ".join(f"{key} with {', '.join(c.methods)}" for key, c in CONCEPTS.items())
        raise NashboError(
            f"method {plan.method} cannot find equilibrium {name}. These work: {valid}."
        )
    if not plan.bargains and any(player.target is not None for player in plan.game.players):
        raise NashboError(
            f"target: applies only to a bargaining equilibrium, such as ks, and not to {name}. "
            "Change that, or return the squared distance as the cost."
        )
    idle = [player.name for player in plan.game.players if not player.variables]
    if idle and "shared variables" not in concept.allows:
        suitable = [key for key, entry in CONCEPTS.items() if "shared variables" in entry.allows]
        raise NashboError(
            f"equilibrium {name} needs each player to have variables of its own, and "
            f"{quote(idle[0])} has none. Use {' or '.join(suitable)}."
        )
    if plan.uses_differences and not all(v.levels in (None, 1) for v in plan.game.space.variables):
        raise NashboError(
            f"method {plan.method} needs real variables with no step. Use method regret."
        )


def _can_hold(plan: Plan, constraints: list[Constraint]) -> bool:
    """Return whether a search finds any profile that meets all these known constraints."""
    feasible = plan.known.where(lambda constraint: constraint in constraints)
    if plan.on_grid and plan.at is None:
        return len(feasible.profiles(plan.grid)) > 0
    return len(feasible.tied(plan.game.seats).some_points()) > 0


def _check_constraints(plan: Plan) -> None:
    """Raise if the run takes no such constraints, none can hold, or a given point breaks one."""
    if not plan.game.all_constraints:
        return
    if plan.uses_differences:
        raise NashboError(
            f"method {plan.method} does not take constraints. Remove one or the other."
        )
    for constraint in plan.game.all_constraints:
        is_private = constraint.owner is not None and constraint.binds_calls
        if not is_private and "constraints" not in plan.concept.allows:
            raise NashboError(
                f"equilibrium {plan.options.equilibrium} takes only constraints on one player's "
                f"own variables, which {quote(constraint.text)} is not. Remove it, or add a "
                "penalty to the cost."
            )
    known = [boundary.constraint for boundary in plan.known.boundaries.items]
    if plan.at is not None:
        points = plan.strategies.encoded(plan.game).profiles()[0]
        for constraint, holds in zip(known, plan.known.boundaries.hold(points).T, strict=True):
            if not holds.all():
                raise NashboError(
                    f"The point breaks the constraint {quote(constraint.text)}, so it is no "
                    "equilibrium. Correct it, or give it with more digits."
                )
    elif known and not _can_hold(plan, known):
        raise _clash_error(plan, known)


def _clash_error(plan: Plan, constraints: list[Constraint]) -> NashboError:
    """Return the error for constraints that cannot all hold, naming a minimal set that clashes."""
    clashing = constraints
    for dropped in constraints:
        remaining = [constraint for constraint in clashing if constraint is not dropped]
        if remaining and not _can_hold(plan, remaining):
            clashing = remaining
    texts = dict.fromkeys(quote(constraint.text) for constraint in clashing)
    where = "point within the bounds was found that"
    if plan.on_grid:
        where = "profile of the grid"
    elif plan.game.has_crowds:
        where = "point at which identical players make one move was found that"
    remedy = "list actions that do" if plan.on_grid else "widen the bounds"
    return NashboError(
        f"constraints: no {where} meets {' together with '.join(texts)}. "
        f"Loosen {'one' if len(texts) > 1 else 'it'}, or {remedy}."
    )


def _check_rows(plan: Plan) -> None:
    """Raise if the known constraints leave no point at some values of the swept parameters."""
    sweep = plan.game.sweep
    known = [boundary.constraint for boundary in plan.known.boundaries.items]
    if sweep and any(set(sweep.space.names) & set(constraint.g.names) for constraint in known):
        for row, codes in enumerate(sweep.rows):
            if not _can_hold(replace(plan, row=row), known):
                raise NashboError(
                    f"sweep: at {sweep.label(codes)}, no point within the bounds was found that "
                    "meets the constraints. Narrow the sweep, or loosen them."
                )


def _check_start(plan: Plan) -> None:
    """Raise if the user's start is not a valid profile at which a call may be made."""
    if plan.start is None:
        return
    point = plan.start_point[None]
    is_moved = np.abs(plan.box.rounded(point) - point)[0] > SAME_POINT
    if plan.game.sweep and is_moved[plan.game.columns[-1]].any():
        raise NashboError("start: it has none of the sweep's values. Move it to one of them.")
    for player, columns in zip(plan.game.players, plan.game.columns, strict=False):
        if is_moved[columns].any():
            raise NashboError(
                f"start: it is none of the actions of {quote(player.name)}. Move it to one, or "
                "list it among them."
            )
    boundaries = plan.allowed.boundaries
    for boundary, holds in zip(boundaries.items, boundaries.hold(point)[0], strict=True):
        if not holds:
            raise NashboError(
                f"start: it breaks the constraint {quote(boundary.constraint.text)}, so it may not "
                "be called. Correct it, or give it with more digits."
            )


def _check_grid(plan: Plan) -> None:
    """Raise if the search needs a grid, and the game's is infinite or too large."""
    if not plan.on_grid:
        return
    remedy = "Give the players fewer actions, or use method regret with equilibrium nash."
    most = limits.BARGAINING_PROFILES if plan.bargains else limits.PROFILES
    if plan.options.equilibrium == "mixed":
        most = limits.MIXED_PROFILES
        remedy = "Give the players fewer actions, or leave actions out."
    for player in plan.game.players:
        count = action_count(player)
        if count is None:
            raise NashboError(
                f"method {plan.method} with equilibrium {plan.options.equilibrium} needs a "
                f"finite game. Give {quote(player.name)} actions, such as actions: 21."
            )
        limits.enforce(count, limits.ACTIONS, f"actions for {quote(player.name)}", remedy)
    limits.enforce(plan.profiles or 1, most, "profiles", remedy)
    costs = (plan.profiles or 1) * len(plan.game.players)
    limits.enforce(costs, limits.TABLE_ENTRIES, "costs in the table", remedy)


def _check_options(plan: Plan) -> None:
    """Raise if an option does not apply to this run, or contradicts another option."""
    options = plan.options
    players = len(plan.game.roles)
    kind = "role" if plan.structure == "count" else "player"
    for key in PER_PLAYER:
        given = getattr(options, key)
        if isinstance(given, list) and len(given) != players:
            raise NashboError(f"{key}: give a value for each {kind}: {players}, not {len(given)}.")
    for key, applies, needs in (
        ("disagreement", plan.bargains, "a bargaining equilibrium, such as ks"),
        ("ideal", plan.bargains, "a bargaining equilibrium, such as ks"),
        ("stop_uncertainty", plan.method == "sur", "method sur"),
    ):
        if getattr(options, key) is not None and not applies:
            raise NashboError(f"{key}: applies only to {needs}. Remove it.")
    if options.scope == "local" and plan.on_grid:
        raise NashboError(
            "scope: local applies only off a grid. Remove it, or use method regret with "
            "equilibrium nash."
        )
    if options.workers and options.batch > 1:
        raise NashboError("workers and batch are two ways to run calls at once. Keep one.")
    for key in ("disagreement", "ideal"):
        for role, cost in zip(plan.game.roles, getattr(options, key) or [], strict=False):
            if role.target is not None and cost is not None and cost < 0:
                raise NashboError(
                    f"{key}: {quote(role.name)} has a target, so give the square of a "
                    f"distance from it, not {cost:g}."
                )
    for player, sign, worst, best in zip(
        plan.game.names,
        plan.game.signs,
        options.disagreement or [],
        options.ideal or [],
        strict=False,
    ):
        if worst is not None and best is not None and sign * best >= sign * worst:
            raise NashboError(
                f"ideal: {best} must be better for {quote(player)} than disagreement {worst}."
            )
    if options.surrogate == "paper" and options.common_seeds:
        raise NashboError("surrogate paper does not model common_seeds. Remove one of them.")


def _check_budget(plan: Plan) -> None:
    """Raise if a search with a model has too few or too many calls, or too few paths."""
    if plan.uses_differences:
        return
    options = plan.options
    players = len(plan.game.roles)
    calls = (options.initial or 1) * options.replicates
    if calls > options.budget:
        raise NashboError(
            f"budget: {options.budget} calls do not cover the {calls} of the initial design "
            "(initial × replicates). Raise the budget, or lower initial."
        )
    if options.budget > plan.most_calls:
        remedy = "Lower the budget, or raise replicates if the simulator is noisy."
        points = -(-options.budget // options.replicates)
        limits.enforce(points, limits.POINTS, "distinct points in the budget", remedy)
    if plan.method == "sur" and not plan.bargains and options.paths <= players:
        raise NashboError(f"paths: sur needs more paths than players. Use {4 * players}.")
