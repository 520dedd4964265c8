"""The costs and the other outputs in what a simulator returned, or a person told.

A cost, or an output that a constraint needs, is read whole or fails the call. What has labels is
read by them or not at all.
"""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, listing, quote
from nashbo.base.labels import find_label, numbered
from nashbo.base.values import Unreadable, as_number, flattened, plain, unwrapped
from nashbo.game.calls import Extras
from nashbo.game.game import Game
from nashbo.game.variables import is_number
from nashbo.simulator.outcome import Outcome, unless_infinite
from nashbo.simulator.outputs import (
    OutputError,
    ShapeError,
    as_cells,
    as_json_file,
    entry,
    kept_outputs,
)

NOT_RETURNED = "was not returned"


class Wanted:
    """The players, the output that is each one's cost, and the outputs that constraints need."""

    def __init__(self, game: Game) -> None:
        self.players = game.names
        self.costs = game.cost_names
        self.needed = game.needed_outputs
        # The names of a role's players and of their costs, by each label for the role as a whole.
        self._roles = {
            label.casefold(): (game.names[members], game.cost_names[members])
            for role, members in zip(game.roles, game.role_slices, strict=True)
            for label in (role.cost, f"cost_{role.name}")
            if role.count
        }

    def labels(self, player: int) -> list[str]:
        """Return the labels under which the player's cost may come, the preferred label first."""
        return [self.costs[player], f"cost_{self.players[player]}"]

    def by_player(self, outputs: dict[str, Any]) -> dict[str, Any]:
        """Return the outputs, with an output that holds a role's costs split into cost_PLAYER."""
        spread = {}
        for label, value in outputs.items():
            if label.casefold() not in self._roles:
                spread[label] = value
                continue
            players, costs = self._roles[label.casefold()]
            items = _role_costs(value, players, costs)
            if len(items) != len(players) or any(isinstance(item, dict) for item in items):
                raise ShapeError(
                    f"{quote(label)} should be a list of {len(players)} costs, one for each "
                    f"player, or have the labels {listing(players, 4)}, not {quote(value)}"
                )
            spread.update(zip((f"cost_{name}" for name in players), items, strict=True))
        return spread


def _folded(name: str) -> str:
    return re.sub(r"[ _-]", "", name).casefold()


def _role_costs(value: Any, players: list[str], costs: list[str]) -> list[Any]:
    """Return a role's costs from a dict by player or cost name, a list, or a separated text."""
    if isinstance(value, str):
        return re.split(r"[,;]?\s+|;" if re.search(r"[\s;]", value) else ",", value.strip())
    if not isinstance(value, dict):
        return flattened(value)
    named = {_folded(name): item for name, item in value.items()}
    pairs = zip(players, costs, strict=True)
    labels = [find_label(named, [_folded(player), _folded(cost)]) for player, cost in pairs]
    return [named[label] for label in labels if label is not None]


def _number(value: Any, subject: str) -> float:
    """Return a plain value as a float, or raise an error about `subject`.

    Text or a complex number may be one point's failure. Anything else is of the wrong shape.
    """
    try:
        return as_number(value)
    except NashboError as error:
        kind = OutputError if isinstance(unwrapped(value), str | complex) else ShapeError
        raise kind(f"{subject} is {error}") from None


def _split(named: dict[str, Any], wanted: Wanted) -> tuple[list[Any], dict[str, Any]]:
    """Return each player's cost, and the other outputs. A cost with its own name is in both."""
    named = wanted.by_player(named)
    labels = []
    for i, cost in enumerate(wanted.costs):
        if (label := find_label(named, wanted.labels(i))) is None:
            raise ShapeError(
                f"no output is named {quote(cost)}. The outputs are {quote(list(named))}. Rename "
                "one, or give each player its `cost`"
            )
        labels.append(label)
    only_costs = set(labels) - (set(wanted.costs) - set(wanted.players))
    others = {name: item for name, item in named.items() if name not in only_costs}
    others |= {name: unwrapped(others[name]) for name in others.keys() & labels}
    return [named[label] for label in labels], others


def with_outputs(costs: Array | None, named: dict[str, Any], needed: list[str]) -> Outcome:
    """Return an outcome with the plain values as outputs, and a warning for each unreadable value.

    `needed` names the outputs that constraints need. Any that is missing is listed in `unread`.
    """
    outputs, unreadable = kept_outputs(named)
    unread, warnings = {}, []
    for name in needed:
        try:
            entry(outputs, name)
        except KeyError:
            unread[name] = f"is {unreadable.pop(name)}" if name in unreadable else NOT_RETURNED
    for name, what in unreadable.items():
        kind = re.sub(r" at 0x\w+|\(.*|(, )?\[.*", "", what) or "unreadable"
        warnings.append(
            f"the output {quote(name)} is not kept, since it is {kind}. To keep it, write it to a "
            "file in the call's folder."
        )
    if len(as_cells(outputs)) > limits.OUTPUTS:
        warnings.append(
            f"tables show the first {limits.OUTPUTS} outputs. The journal has them all."
        )
    return Outcome(costs, outputs, unread=unread, warnings=tuple(warnings))


def read_outputs(returned: Any, wanted: Wanted) -> Outcome:
    """Read the costs by label, or else in the players' order. A cost may be NaN or infinite."""
    value = unwrapped(plain(returned))
    count = len(wanted.players)
    items, others = _split(value, wanted) if isinstance(value, dict) else (flattened(value), {})
    if len(items) != count:
        raise ShapeError(f"expected {count} real numbers, one for each player, not {quote(value)}")
    pairs = zip(wanted.players, items, strict=True)
    costs = np.array([_number(item, f"the cost of {quote(name)}") for name, item in pairs])
    return with_outputs(costs, others, wanted.needed)


def _holds_a_result(value: Any) -> bool:
    """Return whether the value has more than None, NaN and words, which signal a failed point."""
    if isinstance(value, dict | list):
        return any(map(_holds_a_result, value.values() if isinstance(value, dict) else value))
    return is_number(value) or isinstance(value, Unreadable)


def as_outcome(returned: Any, wanted: Wanted) -> Outcome:
    """Return a call's outcome. Unreadable costs give a failure that keeps all that was returned."""
    value = unwrapped(plain(returned))
    try:
        return unless_infinite(read_outputs(value, wanted))
    except OutputError as error:
        cause = str(error)
        is_misshapen = isinstance(error, ShapeError) and _holds_a_result(value)
    named = value
    if not isinstance(value, dict):
        named = {} if value is None else {"returned": value}
    try:
        outputs = kept_outputs(named)[0]
    except ShapeError:
        outputs = {"returned": as_json_file(value)}
    return Outcome(outputs=outputs, error=cause, is_misshapen=is_misshapen)


def table_cells(outcome: Outcome, game: Game) -> Extras:
    """Return the first outputs as cells, with a number or None for each that a constraint needs.

    Raise OutputError if such an output is unread or no number. A call that was never asked for the
    output may lack it, and then tells only of the costs.
    """
    cells = dict(list(as_cells(outcome.outputs).items())[: limits.OUTPUTS])
    for name in game.needed_outputs:
        subject = f"the output {quote(name)}, which a constraint needs,"
        if name in outcome.unread:
            raise ShapeError(f"{subject} {outcome.unread[name]}")
        try:
            value = unwrapped(plain(entry(outcome.outputs, name)))
        except KeyError:
            continue
        if isinstance(value, list):
            raise ShapeError(
                f"{subject} is a list of {len(value)}. Return the one number that is to be "
                f"limited, or name the entries, as in {name}_1"
            )
        number = _number(value, subject)
        if not math.isfinite(number):
            cells[name] = None
        else:
            cells[name] = number if isinstance(value, str) else value
    return cells


def with_present_costs(outcome: Outcome, game: Game, earlier: dict[str, str]) -> Outcome:
    """Return an old call's outcome with the costs that the game names now.

    `earlier` maps each role to the output that was the role's cost when the call was made.
    """
    if outcome.is_misshapen:
        return _read_again(outcome, game)
    roles = list(zip(game.roles, game.role_slices, strict=True))
    changed = [
        (role, members) for role, members in roles if earlier.get(role.name, role.name) != role.cost
    ]
    # Costs that came in order have no name to change.
    if not changed or outcome.costs is None or not outcome.outputs:
        return outcome
    named = dict(outcome.outputs)
    costs = outcome.costs.copy()
    for role, members in roles:
        name = earlier.get(role.name, role.name)
        names = numbered(name, role.count) if role.count else [name]
        named |= zip(names, costs[members].tolist(), strict=True)
    for role, members in changed:
        try:
            costs[members] = [
                _number(value, f"the cost of {quote(role.name)}")
                for value in _named_costs(named, role.cost, role.count)
            ]
        except KeyError:
            raise NashboError(
                f"the `cost` of {quote(role.name)} is now {quote(role.cost)}, and this call has no "
                f"such output. It has {listing(named, 12)}. If one was only renamed, give "
                "evaluations.csv as `data`, with the column under `columns`."
            ) from None
        except OutputError as error:
            return replace(outcome, costs=None, error=str(error))
    outputs = {name: value for name, value in named.items() if name not in game.names}
    return unless_infinite(replace(outcome, costs=costs, outputs=outputs))


def _named_costs(named: dict[str, Any], cost: str, count: int | None) -> list[Any]:
    """Return the output `cost` for each of a role's `count` players, or raise KeyError."""
    if not count:
        return [entry(named, find_label(named, [cost]) or cost)]
    candidates = [find_label(named, [name]) for name in numbered(cost, count)]
    if labels := [label for label in candidates if label]:
        if len(labels) < count:
            raise KeyError(cost)
        return [named[label] for label in labels]
    stem = find_label(named, [cost]) or cost
    whole = plain(entry(named, stem)) if stem in named else None
    if isinstance(whole, list) and len(whole) == count:
        return whole
    return [entry(named, f"{stem}_{k}") for k in range(1, count + 1)]


def _read_again(outcome: Outcome, game: Game) -> Outcome:
    """Return a misshapen outcome read anew, if its outputs fit the game now, or else unchanged."""
    values = {name: entry(outcome.outputs, name) for name in outcome.outputs}
    again = as_outcome(values, Wanted(game))
    return outcome if again.costs is None else again
