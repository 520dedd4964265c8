"""An estimate in the user's names and signs, as result.json and the journal hold it."""

import platform
from importlib.metadata import version
from typing import Any

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.game import Game
from nashbo.game.plan import Plan
from nashbo.game.variables import is_number
from nashbo.run.storage.columns import output_column, per_player
from nashbo.solver.evidence.estimate import Estimate
from nashbo.solver.evidence.verdict import THRESHOLDS

Facts = dict[str, Any]
ENDS = ("value", "low", "high")


def versions() -> dict[str, str]:
    packages = ("nashbo", "numpy", "scipy", "GPy", "numba")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


def finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _by_player(game: Game, values: Array) -> dict[str, float | None]:
    return dict(zip(game.names, map(finite, values), strict=True))


def listed(game: Game, arrays: list[Array]) -> dict[str, list[Any]]:
    """Return each player's array as a list, under the player's name."""
    return {name: array.tolist() for name, array in zip(game.names, arrays, strict=True)}


def action_values(game: Game, codes: list[Array]) -> list[Array]:
    """Return the values of each player's actions from their codes: both actions × variables."""
    pairs = zip(game.spaces, codes, strict=False)
    return [np.array([space.array(action) for action in actions]) for space, actions in pairs]


def summary(game: Game, estimate: Estimate) -> Facts:
    """Return the facts that each step of the trace has: the point, its costs and its regrets."""
    facts = {
        "x": game.space.values(estimate.codes),
        "costs": _by_player(game, estimate.costs * game.signs),
        "probability": finite(estimate.probability),
        "regret": _by_player(game, estimate.regret),
        "regret_bound": _by_player(game, estimate.bound),
        "local_bound": _by_player(game, estimate.local_bound),
    }
    if estimate.mixed is not None:
        facts["mixed"] = listed(game, estimate.mixed)
    if estimate.actions is not None:
        facts["actions"] = listed(game, action_values(game, estimate.actions))
    return facts


def _interval(value: float, ends: Any) -> Facts:
    return dict(zip(ENDS, map(finite, (value, *np.sort(ends))), strict=True))


def intervals(game: Game, estimate: Estimate) -> dict[str, Facts]:
    """Return the value, low end and high end of each numeric variable of a player, each cost and
    each numeric output, under its heading in the table of evaluations."""
    known = estimate.intervals
    records = {}
    for k, name in enumerate(name for player in game.players for name in player.variables):
        variable = game.space.variables[k]
        if getattr(variable, "numeric", True):
            codes = known.codes[:, k] if known else np.full(2, np.nan)
            ends = codes if np.isnan(codes).any() else [variable.value(code) for code in codes]
            records[name] = _interval(float(variable.value(estimate.codes[k])), ends)
    costs = estimate.costs * game.signs
    cost_ends = (known.costs if known else np.full((2, len(game.names)), np.nan)) * game.signs
    for name, cost, ends in zip(per_player(game, "cost"), costs, cost_ends.T, strict=True):
        records[name] = _interval(cost, ends)
    for name, value in estimate.outputs.items():
        if is_number(value) and name in estimate.output_ends:
            ends = estimate.output_ends[name]
            records[output_column(game, name)] = _interval(float(value or 0), ends)
    return records


def _welfare(game: Game, estimate: Estimate) -> dict[str, Facts] | None:
    """Return the welfare intervals. Totals are payoffs if all players maximise, and else costs."""
    if estimate.welfare is None:
        return None
    sign = -1 if (game.signs < 0).all() else 1
    records = {}
    for name, numbers in estimate.welfare._asdict().items():
        if numbers is not None:
            numbers = numbers * (sign if name in ("estimate", "optimum") else 1) + 0.0  # no -0.0
            records[name] = _interval(numbers[0], numbers[1:])
    return records


def _constraints(game: Game, estimate: Estimate) -> list[Facts]:
    """Return each constraint's owner, slack, multiplier and probability of holding."""
    roles = {span.start: role.name for role, span in zip(game.roles, game.role_slices, strict=True)}
    records = []
    for k, constraint in enumerate(game.all_constraints):
        low, high = estimate.intervals.multipliers[:, k] if estimate.intervals else (np.nan,) * 2
        record = {
            "constraint": constraint.text,
            "player": None if constraint.owner is None else roles[constraint.owner],
            "slack": finite(estimate.slacks[k]),
            "multiplier": None if estimate.multipliers is None else finite(estimate.multipliers[k]),
            "probability": finite(estimate.probabilities[k]),
            "multiplier_low": finite(low),
            "multiplier_high": finite(high),
        }
        records.append(record)
    return records


def final_facts(plan: Plan, estimate: Estimate) -> Facts:
    """Return all that result.json says of the answer."""
    game = plan.game
    is_listed = estimate.probability >= THRESHOLDS.listed or estimate.is_equilibrium
    equilibria = [estimate, *estimate.others] if is_listed or estimate.others else []
    # One reply for each role, since those of a thousand players would fill a million values.
    firsts = [span.start for span in game.role_slices]
    return {
        "status": estimate.status,
        "note": estimate.note,
        **summary(game, estimate),
        "tolerance": None if estimate.tolerance is None else _by_player(game, estimate.tolerance),
        "replies": {
            game.names[i]: {
                "gain": estimate.replies[i].gain,
                "x": game.space.values(estimate.replies[i].codes),
            }
            for i in firsts
        },
        "outputs": estimate.outputs,
        "constraints": _constraints(game, estimate),
        "equilibria": [
            {"status": point.status, **summary(game, point), "stable": point.stated_stability}
            for point in equilibria
        ],
        "intervals": intervals(game, estimate),
        "welfare": _welfare(game, estimate),
        "equilibrium": plan.options.equilibrium,
        "scope": plan.options.scope,
        "method": plan.method if plan.at is None else "verify",
        "seed": plan.options.seed,
    }
