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
    return {name: own.tolist() for name, own in zip(game.names, arrays, strict=True)}


def action_values(game: Game, codes: list[Array]) -> list[Array]:
    return [np.array([*map(s.array, own)]) for s, own in zip(game.spaces, codes, strict=False)]


def summary(game: Game, estimate: Estimate) -> Facts:
    """What each step of the trace has."""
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
    """Of the players' variables, the costs and the outputs that are numbers, under the headings
    that the table of evaluations gives them."""
    own, space, records = estimate.intervals, game.space, {}
    for k, name in enumerate(name for player in game.players for name in player.variables):
        variable, codes = space.variables[k], own.codes[:, k] if own else np.full(2, np.nan)
        if getattr(variable, "numeric", True):
            ends = codes if np.isnan(codes).any() else [*map(variable.value, codes)]
            records[name] = _interval(float(variable.value(estimate.codes[k])), ends)
    ends = (own.costs if own else np.full((2, len(game.names)), np.nan)) * game.signs
    for name, *cost in zip(
        per_player(game, "cost"), estimate.costs * game.signs, ends.T, strict=True
    ):
        records[name] = _interval(*cost)
    for name, value in estimate.outputs.items():
        if is_number(value) and name in estimate.output_ends:
            records[output_column(game, name)] = _interval(
                float(value or 0), estimate.output_ends[name]
            )
    return records


def _welfare(game: Game, estimate: Estimate) -> dict[str, Facts] | None:
    """The total is of payoffs if every player maximises, and else of costs."""
    if estimate.welfare is None:
        return None
    sign, records = -1 if (game.signs < 0).all() else 1, {}
    for name, numbers in estimate.welfare._asdict().items():
        if numbers is not None:
            numbers = numbers * (sign if name in ("estimate", "optimum") else 1) + 0.0
            records[name] = _interval(numbers[0], numbers[1:])
    return records


def _constraints(game: Game, estimate: Estimate) -> list[Facts]:
    roles = {own.start: role.name for role, own in zip(game.roles, game.role_slices, strict=True)}
    records = []
    for k, constraint in enumerate(game.all_constraints):
        price = np.nan if estimate.multipliers is None else estimate.multipliers[k]
        low, high = estimate.intervals.multipliers[:, k] if estimate.intervals else (np.nan,) * 2
        numbers = {
            "slack": estimate.slacks[k],
            "multiplier": price,
            "probability": estimate.probabilities[k],
        }
        numbers |= {"multiplier_low": low, "multiplier_high": high}
        owner = None if constraint.owner is None else roles[constraint.owner]
        names = {"constraint": constraint.text, "player": owner}
        records.append(names | {key: finite(number) for key, number in numbers.items()})
    return records


def final_facts(plan: Plan, estimate: Estimate) -> Facts:
    """All that result.json says of the answer."""
    game = plan.game
    is_listed = estimate.probability >= THRESHOLDS.listed or estimate.is_equilibrium
    equilibria = [estimate, *estimate.others] if is_listed or estimate.others else []
    firsts = [own.start for own in game.role_slices]  # a thousand would fill a million values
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
            {"status": own.status, **summary(game, own), "stable": own.stated_stability}
            for own in equilibria
        ],
        "intervals": intervals(game, estimate),
        "welfare": _welfare(game, estimate),
        "equilibrium": plan.options.equilibrium,
        "scope": plan.options.scope,
        "method": plan.method if plan.at is None else "verify",
        "seed": plan.options.seed,
    }
